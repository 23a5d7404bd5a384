import csv
import math
import shutil
from pathlib import Path

import pytest
from scipy import stats

from swarmtune import InputError, compare, load, open_study, tune
from swarmtune.tuning.stats.tests import critical_difference
from tests.support import ROOT, SMALL_STUDY, journal, tracked, with_role, write
from tests.tuning.api.functions import bowl

pytestmark = pytest.mark.long

SOLVER = """import random
def solve(values, instance, seed):
    size = int(open(instance).read())
    {more}
    return size * (2 + values.get("x", 0) + {offset} + random.Random(seed + {offset}).random() / 4)
"""


def version(folder, offset=0, more="", parameters="", keys=""):
    write(f"{folder}/solver.py", SOLVER.format(offset=offset, more=more))
    for size in (1, 10, 100):
        write(f"{folder}/sizes/{size}.txt", str(size))
    text = f"instances = ['sizes']\n[solver.mine]\nfunction = 'solver.py:solve'\n{keys}\n"
    return write(f"{folder}/study.toml", text + (parameters and f"[parameters.mine]\n{parameters}"))


def test_two_versions_of_a_program_and_a_job_that_fails_on_worse(swarmtune):
    old, new = version("old"), version("new", offset=1)
    result = swarmtune("compare", old, new, "--json").json
    (contender,) = result["contenders"]
    assert (result["baseline"]["name"], contender["name"]) == ("old", "new")
    assert contender["verdict"] == "worse"
    assert contender["cost"] - result["baseline"]["cost"] == pytest.approx(37, rel=0.05)
    assert contender["interval"][0] < contender["difference"] < contender["interval"][1]
    runs = journal()
    assert "Worse than old: new." in swarmtune("compare", old, new, "--fail-on-worse", status=1).err
    assert len(journal()) == 2 * len(runs)
    assert "old is better than new" in swarmtune("compare", new, old, "--fail-on-worse").out
    assert "new against old  worse" in swarmtune("list", "results").out

    report = Path(result["report"])
    frame = open_study(report).runs.query("configuration in ('baseline', 'contender')")
    seeds = frame.groupby("solver").seed.apply(sorted)
    assert seeds["old"] == seeds["new"] and len(set(seeds["old"])) == 90
    shutil.rmtree(report.parent)
    swarmtune("report", report.parent)
    assert "new is worse than old on the 3 instances" in report.read_text()
    rows = tracked()[1]
    assert len(with_role(rows, "baseline")) == 3
    assert {each.data.tags["verdict"] for each in with_role(rows, "contender")} == {
        "better",
        "worse",
    }


def test_a_version_that_crashes_often_fails_the_job_though_its_mean_is_level(swarmtune):
    crashing = "if seed % 5 == 0: raise ValueError"
    words = [version("old"), version("new", -0.5, crashing, keys="retries = 0")]
    finished = swarmtune("compare", *words, "--fail-on-worse", status=1)
    assert "fails clearly more often" in finished.out
    assert "runs of new failed" in finished.out and "runs of old failed" not in finished.out


def test_built_in_solvers_give_a_paper_its_table_and_plot(swarmtune, page):
    words = ["dpso", "dpso_ls:tuned", "dpso", "mutation=1", "--evaluations", "30n"]
    finished = swarmtune("compare", *words, "--instances", "towns1", "towns2", "--json")
    report, names = Path(finished.json["report"]), ["dpso", "dpso_ls:tuned", "dpso mutation=1"]
    assert finished.json["best"] == "dpso_ls:tuned"
    with report.with_name("runs.csv").open() as file:
        runs = list(csv.DictReader(file))
    assert len(runs) == len(journal())
    table = report.with_name("table.md").read_text().splitlines()
    assert table[2] == f"| instance | {' | '.join(names)} |"
    for name, cell in zip(names, table[4].split("|")[2:], strict=False):
        errors = [
            float(r["error"]) for r in runs if (r["solver"], r["instance"]) == (name, "towns1")
        ]
        printed = [float(each.split()[0]) for each in cell.split("±")]
        assert printed == pytest.approx([stats.tmean(errors), stats.tstd(errors)], rel=0.006)
    assert r"$\pm$" in report.with_name("table.tex").read_text()
    assert report.with_name("critical-differences.pdf").read_bytes().startswith(b"%PDF")
    page.goto(report.absolute().as_uri())
    assert page.locator(".overview dd").first.inner_text() == "dpso_ls:tuned."
    assert page.locator("img[alt='Critical differences']").count() == 1


def test_the_critical_difference_is_demsars():
    for count, q in ((2, 1.960), (4, 2.569), (10, 3.164)):  # His table 5a.
        expected = q * math.sqrt(count * (count + 1) / (6 * 14))
        assert critical_difference(14, count) == pytest.approx(expected, rel=1e-3)


def test_an_export_is_judged_on_the_instances_that_it_was_not_tuned_on(swarmtune):
    export = swarmtune("study", write("small.toml", SMALL_STUDY), "--json").export
    alone = shutil.copy(export, "alone.json")
    assert "on the 1 unseen instance:" in swarmtune("compare", "dpso", export).out
    for each in (export, alone):
        words = ["compare", "dpso", each, "--test-runs", 8, "--instances", "towns1"]
        assert "on the 2 unseen instances:" in swarmtune(*words, "towns3", "towns4").out
    assert "kept unseen" in swarmtune(*words).out


def test_an_export_without_its_ledger_knows_every_instance_that_it_was_tuned_on():
    space = {"x": {"low": 0.0, "high": 1.0, "default": 0.0}}
    tuned = tune(bowl, space, range(1, 150), unseen=range(150, 160), max_runs=30)
    alone = shutil.copy(tuned.export, "alone.json")
    told = compare((bowl, {"x": 0.0}), alone, instances=range(1, 160), max_runs=30, yes=True)
    assert "on the 10 unseen instances" in repr(told)


def test_an_export_of_own_code_runs_only_with_consent(swarmtune):
    study = version("old", parameters="x = { low = 0.0, high = 1.0, default = 1.0 }")
    export = swarmtune("study", study, "--max-runs", 40, "--json").export
    before = journal()
    assert "add --yes" in swarmtune("compare", study, export, status=2).err
    with pytest.raises(InputError, match="add yes=True"):
        compare(study, export)
    assert journal() == before
    assert compare(study, export, (export, {"x": 3}), yes=True).verdicts == {
        "mine.json": "better",
        "mine.json x=3": "worse",
    }


def test_functions_and_results_from_python():
    tuned = tune(bowl, {"x": {"low": 0.0, "high": 1.0, "default": 0.0}}, [1, 2, 3], max_runs=60)
    result = compare({"plain": (bowl, {"x": 0.0}), "tuned": tuned}, instances=[1, 3, 4])
    assert result.verdicts == {"tuned": "better"}
    assert "on the 2 unseen instances" in repr(result)
    assert "<img" in result._repr_html_()
    assert "on the 1 unseen instance" in repr(compare((bowl, {"x": 0.0}), tuned))
    assert set(result.runs.x) == {0.0, tuned.parameters["x"]} and result.trials.empty


def test_a_loaded_configuration_and_any_object_as_a_parameter():
    def apply(values, instance, seed):
        return values["rule"](instance, 5)

    result = compare(
        (apply, {"rule": max}), (apply, {"rule": min}), instances=[1, 2], deterministic=True
    )
    assert result.verdicts == {"apply rule=min": "better"} and len(result.runs) == 4
    same = compare("dpso", load("dpso"), instances="towns1", evaluations="5n", test_runs=8)
    assert same.verdicts == {"dpso (2)": "no clear difference"}


def test_for_time_a_quick_version_with_another_answer_is_not_better(swarmtune):
    solver = "def solve(values, instance, seed):\n    return dict(time={} + seed % 7, answer={})\n"
    text = "instances = [1, 2]\ntune_for = 'time'\n"
    for name, time, answer in (("slow", 50, 1), ("quick", 5, 1), ("wrong", 1, 2)):
        write(f"{name}.py", solver.format(time, answer))
        text += f"[solver.{name}]\nfunction = '{name}.py:solve'\n"
    finished = swarmtune("compare", write("all.toml", text), "--json", "--fail-on-worse", status=1)
    quick, wrong = finished.json["contenders"]
    assert (quick["verdict"], finished.json["best"]) == ("better", "quick")
    assert quick["speed_up"] == pytest.approx(53 / 8, rel=0.15)
    assert wrong["verdict"] != "better" and "Worse than slow: wrong." in finished.err


def test_an_irace_scenario_is_a_contender(swarmtune):
    shutil.copytree(ROOT / "examples", "examples")
    scenario = "examples/irace/scenario.txt"
    words = ["compare", scenario, scenario, "flips=3", "--test-runs", 3, "--workers", 2, "--json"]
    assert swarmtune(*words).json["contenders"][0]["verdict"] == "better"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("dpso --instances towns1", "two contenders or more"),
        ("dpso tabu", "give the instances"),
        ("dpso dpsoo --instances towns1", "unknown solver 'dpsoo'"),
        ("dpso gone.json", "gone.json"),
        ("dpso gone.toml", "there is no export, study file or scenario gone.toml"),
        ("inertia=1 dpso", "must come after"),
        ("dpso dpso inertia=9 --instances towns1", "inertia must be a number from"),
        ("dpso old/study.toml", "cannot be compared"),
        ("old/study.toml old/study.toml y=1", "unknown parameter 'y'"),
        ("old/study.toml old/study.toml x=many", "x must be a number, got 'many'"),
        ("old/study.toml high/study.toml", "all maximise, or all minimise"),
        ("old/study.toml old/study.toml --evaluations 5n", "for the built-in solvers"),
        ("dpso_ls:tuned quickstart", "different values of evaluations"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(swarmtune, words, complaint):
    version("old", parameters="x = [0.0, 1.0]")
    version("high", keys="maximise = true")
    assert complaint in swarmtune("compare", *words.split(), status=2).err
    assert not Path("mlruns").exists()


def test_a_job_fails_if_its_test_is_too_small_to_find_anything(swarmtune):
    words = [version("old"), version("new", 0.1), "--test-runs", 1, "--fail-on-worse", "--json"]
    finished = swarmtune("compare", *words, status=1)
    assert "Too few runs" in finished.err
    assert "can find nothing" in Path(finished.json["report"]).with_name("table.md").read_text()


def test_names_show_both_the_folder_and_the_edit(swarmtune):
    old, new = (version(each, parameters="x = [0.0, 1.0]") for each in ("old", "new"))
    assert (
        "Comparing new x=0.2 with old"
        in swarmtune("compare", old, new, "x=0.2", "--test-runs", 2).err
    )
