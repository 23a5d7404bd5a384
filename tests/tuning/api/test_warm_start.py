import random
import shutil
from pathlib import Path

import pytest

from swarmtune import InputError, open_study, tune
from swarmtune.tuning.ledger.contents import read_ledger
from swarmtune.tuning.search.warm_start import attempt_in, warm_started
from tests.support import SMALL_STUDY, journal, write
from tests.tuning.scenario.test_irace_flags import from_command_line

pytestmark = pytest.mark.long

SOLVER = """import random
def solve(values, instance, seed):
    with open("calls", "a") as calls:
        calls.write(f"{instance} {seed}\\n")
    noise = random.Random(f"{values} {seed}").random() / 50
    return 10 + (values["x"] - 0.8) ** 2 + (values.get("kind") != "new") + noise
"""


def study(high=0.5, top="", solver="", more=""):
    write("solver.py", SOLVER) if not Path("solver.py").exists() else None
    top = top if "instances" in top else f"instances = [1, 2, 3, 4, 5, 6]\n{top}"
    parameters = f"x = {{ low = 0.0, high = {high}, default = 0.1 }}\n{more}"
    text = f"max_runs = 80\ntest_runs = 4\n{top}\n[solver.own]\nfunction = 'solver.py:solve'\n"
    return write("mine.toml", f"{text}{solver}\n[parameters.own]\n{parameters}")


def calls():
    lines = Path("calls").read_text().splitlines()
    Path("calls").unlink()
    return lines[1:]  # The first is the trial run.


def told(finished):
    words = finished.err.split("): ")[-1].replace(",", "").split()
    return int(words[0]), int(words[words.index("only") - 1])


def test_a_wider_range_reuses_the_runs_and_has_fresh_seeds(swarmtune):
    swarmtune("study", study())
    before, searched = calls(), open_study("mine").trials.runs.sum()
    finished = swarmtune("study", study(1.0, "warm_start = 'mine'"), "--json")
    after = calls()
    assert told(finished) == (searched, 0)
    assert set(before) & set(after) <= set(after[:2])  # The last winner is checked.
    assert open_study("mine").trials.runs.sum() - searched <= 80
    assert finished.json["solvers"][0]["tuned"]["parameters"]["x"] == pytest.approx(0.8, abs=0.1)
    assert "It builds on mine" in Path(finished.json["report"]).read_text()
    assert swarmtune("study", "mine.toml", "--json").json == finished.json
    assert len(calls()) == 1  # The check of its winner.
    swarmtune("replay", finished.export, "--yes")


def test_a_study_of_another_name_needs_its_source_no_more_once_it_has_finished(swarmtune):
    swarmtune("study", study(solver="timeout = 20"), "--output", "first")
    words = ["--name", "second", "--warm-start", "first/studies/mine", "--timeout"]
    longer = swarmtune("study", "mine.toml", *words, 30)
    assert told(longer)[0] > 60 and not told(longer)[1]
    assert told(swarmtune("study", "mine.toml", *words, 10))[0] == 0
    shutil.rmtree("first")
    swarmtune("report", "second")


def test_after_an_edit_and_with_a_new_parameter_old_runs_only_guide(swarmtune):
    swarmtune("study", study(1.0))
    write("solver.py", SOLVER.replace("10 +", "20 +"))
    study(1.0, more="kind = ['old', 'other', 'new']")
    finished = swarmtune("study", "mine.toml", "--warm-start", "mine", "--max-runs", 50, "--json")
    assert told(finished)[0] == 0 and told(finished)[1] > 60
    assert open_study("mine").runs.cost.min() > 20
    tuned = finished.json["solvers"][0]["tuned"]["parameters"]
    assert (tuned["kind"], tuned["x"]) == ("new", pytest.approx(0.8, abs=0.1))


def test_an_instance_that_any_earlier_search_met_is_never_unseen(swarmtune):
    def unseen(top, *words):
        finished = swarmtune("study", study(top=top), "--max-runs", 30, *words)
        runs = open_study("mine").runs
        return set(runs.instance[runs.unseen]), finished.err

    for number in range(1, 9):
        write(f"{number}.txt", f"instance {number}")
    warm = "--warm-start", "mine"
    assert unseen("instances = ['1.txt', '2.txt']\nunseen = ['3.txt']")[0] == {"3"}
    again = "instances = ['3.txt', '4.txt', '1.txt']\nseed = 3"
    assert [instance.name for instance in from_command_line(str(study(top=again)))[0].unseen] == [
        "1"
    ]
    assert unseen(again, *warm)[0] == {"3"}
    shutil.copy("2.txt", "renamed.txt")
    found, said = unseen("instances = ['5.txt']\nunseen = ['renamed.txt', '4.txt', '6.txt']", *warm)
    assert found == {"6"}
    assert "renamed, 4: no longer unseen" in said


def test_a_copy_does_not_take_the_place_of_an_instance_that_was_met(swarmtune):
    for name, content in zip("abcde", "12334", strict=True):
        write(f"data/{name}", content)
    swarmtune("study", study(top="instances = ['data/a', 'data/b']"), "--max-runs", 30)
    scenarios = (
        (from_command_line(str(study(top=f"instances = ['data']\nseed = {n}")))[0])
        for n in range(20)
    )
    scenario = next(scenario for scenario in scenarios if scenario.unseen[0].name == "a")
    earlier = attempt_in(read_ledger(Path("mlruns/studies/mine")), None, [scenario])
    (warm,), _ = warm_started([scenario], earlier)
    assert [instance.name for instance in warm.unseen] == ["e"]


def test_a_built_in_study_of_several_solvers(swarmtune):
    swarmtune("study", write("small.toml", SMALL_STUDY))
    before = len(journal())
    words = ["--warm-start", "small", "--solver", "dpso", "tabu", "--max-runs", 30]
    finished = swarmtune("study", "small.toml", *words)
    assert "did not tune tabu" in finished.err
    assert told(finished)[0] > 80 and len(journal()) > before


@pytest.mark.parametrize("sampler", ["surrogate", "tpe", "cmaes"])
def test_from_python_for_time_with_capping(sampler):
    def work(values, instance, seed):
        luck = 1 + random.Random(seed).random() / 9
        return {"time": instance * (1 + 9 * abs(values["x"] - 0.8)) * luck}

    keys = {"instances": [1, 2, 3], "tune_for": "time", "max_runs": 60, "sampler": sampler}
    first = tune(work, {"x": {"low": 0.0, "high": 0.6, "default": 0.1}}, **keys)
    wider = {"x": {"low": 0.0, "high": 1.0, "default": 0.05}}
    second = tune(work, wider, warm_start=first.report.parent, **keys)
    assert second.trials.runs.sum() > 100
    assert abs(second.parameters["x"] - 0.8) <= abs(first.parameters["x"] - 0.8)


def test_a_source_that_will_not_do_is_named(swarmtune):
    assert (
        "warm_start: unknown study 'gone'"
        in swarmtune("study", study(), "--warm-start", "gone", status=2).err
    )
    assert not Path("mlruns").exists()
    swarmtune("study", write("small.toml", SMALL_STUDY), "--max-runs", 20)
    finished = swarmtune("study", study(), "--warm-start", "small", status=2)
    assert "tuned dpso" in finished.err and "no parameter of own" in finished.err


def test_starts_are_the_first_candidates(swarmtune):
    top = "starts = [{ x = 0.45, kind = 'new' }, { x = 0 }]"
    swarmtune("study", study(top=top, more="kind = ['old', 'new']"))
    trials = open_study("mine").trials
    assert trials[["x", "kind"]].values[1:3].tolist() == [[0.45, "new"], [0.0, "old"]]
    swarmtune("study", write("small.toml", SMALL_STUDY + "[[starts.dpso]]\nmutation = 1"))
    assert open_study("small").trials.mutation[1] == 1


def test_a_start_in_python_may_hold_any_choice():
    def apply(values, instance, seed):
        return values["rule"](1, 2)

    result = tune(apply, {"rule": [max, pow, min]}, starts=[{"rule": min}], max_runs=20)
    assert result.trials.rule[1] == "min"
    with pytest.raises(InputError, match="starts is a list of configurations"):
        tune(apply, {"rule": [max, min]}, starts="min")


@pytest.mark.parametrize(
    ("starts", "complaint"),
    [
        ("starts = [{ x = 0.9 }]", "line 4: start 1 of own: x = 0.9 is not among the values"),
        ("starts = [{}, { y = 1 }]", "start 2 of own: unknown parameter 'y'"),
        ("starts = [{ x = 'low' }]", "x must be a number"),
        ("starts = [{ depth = 2 }]", "depth is inactive there"),
        ("starts = [{ x = 0.4, depth = 3 }]", "a forbidden combination"),
        ("starts = { x = 0.2 }", "starts is a list of configurations"),
        ("starts = { owm = [{ x = 0.2 }] }", "unknown solver 'owm'"),
    ],
)
def test_a_bad_start_is_named(swarmtune, starts, complaint):
    more = "depth = { type = 'integer', low = 1, high = 3, when = 'x > 0.3' }\n"
    more += "forbidden = ['depth == 3']"
    assert complaint in swarmtune("study", study(top=starts, more=more), status=2).err


@pytest.mark.parametrize(("word", "holds"), [("", True), ("{cutoff}", False)])
def test_a_programs_runs_hold_under_a_longer_limit_unless_it_is_told(swarmtune, word, holds):
    write("solve.sh", "echo $1")
    text = f"max_runs = 30\n[solver.own]\ncommand = 'sh solve.sh {{x}} {word}'\ntimeout = 20\n"
    swarmtune("study", write("mine.toml", text + "[parameters.own]\nx = [1.0, 2.0]"))
    reused, guiding = told(swarmtune("study", "mine.toml", "--warm-start", "mine", "--timeout", 30))
    assert (bool(reused), bool(guiding)) == (holds, not holds)
