"""`swarmtune retest`, on a program that takes a millisecond."""

import gzip
import json
import shutil
import tarfile
from collections import Counter
from pathlib import Path

import pytest

import swarmtune as api
from swarmtune.tuning.ledger.contents import read_ledger
from swarmtune.tuning.ledger.ledger import Ledger
from swarmtune.tuning.lifecycle import attempt
from tests.support import ROOT, journal, orlib_text, random_instance, tracked, with_role, write

FIXTURES = ROOT / "tests/fixtures"
SOLVER = """
[ "$1" = broken ] && exit 1
noise=$(echo "$1 $2 $3" | cksum | cut -d' ' -f1)
echo $((1000 + $(cat offset.txt) - $3 * $4 + noise % 20))
"""
TOP = "instances = [1, 2, 3, 4]\nunseen = [5, 6]\nmax_runs = 40\ntest_runs = 2\nsimplify = false\n"


def declared(name="mine", gain=10, seed="{seed}", more=""):
    return (
        f'[solver.{name}]\ncommand = "sh solver.sh {{instance}} {seed} {{size}} {gain}"\n{more}\n'
        f"[parameters.{name}]\nsize = {{ low = 0, high = 9, default = 0 }}\n"
    )


@pytest.fixture
def study(swarmtune):
    """Runs a study whose four pairs are too few for a verdict."""

    def run(text="", *words):
        write("solver.sh", SOLVER)
        write("offset.txt", "0")
        write("small.toml", text or TOP + declared())
        return swarmtune("study", "small.toml", *words, "--json")

    return run


def stored(name="small"):
    ledger = read_ledger(Path("mlruns/studies", name))
    return ledger.study(ledger.finished()[-1])


def seeds_by_name(study, position=0):
    counts = Counter(run.instance for run in study.comparisons[position].baseline.runs)
    return {each.name: counts[each.fingerprint] for each in study.judged}


def test_more_seeds_settle_a_verdict_in_every_view(swarmtune, study):
    first = study()
    before, old_export = stored(), first.export.read_text()
    assert first.json["solvers"][0]["verdict"] == "no clear difference"

    second = swarmtune("retest", "small.toml", "--test-runs", 10, "--json")
    (solver,), after = second.json["solvers"], stored()
    assert (solver["verdict"], solver["retest"]) == ("better", 1)
    assert solver["tuned"]["parameters"] == first.json["solvers"][0]["tuned"]["parameters"]
    assert seeds_by_name(after) == {"5": 10, "6": 10}
    assert after.searches == before.searches
    old, new = before.comparisons[0].baseline.runs, after.comparisons[0].baseline.runs
    assert new[: len(old)] == old
    assert not {run.seed for run in new[len(old) :]} & {run.seed for run in before.runs}

    export = json.loads(second.export.read_text())
    assert (export["verdict"], export["evidence"]["retest"]) == ("better", 1)
    assert export["parameters"] == export["candidate"]
    assert second.export.with_name("mine.before-retest-1.json").read_text() == old_export
    assert "retest 1" in Path(second.json["report"]).read_text()
    (row,) = with_role(tracked()[1], "tuned")
    assert (row.data.tags["verdict"], row.data.tags["retest"]) == ("better", "1")
    assert row.data.metrics["p_value"] == solver["p_value"]
    swarmtune("replay", second.export, "--yes")

    again = study()
    assert "retested" in again.err
    assert again.json == second.json
    assert json.loads(again.export.read_text()) == export


def test_each_name_of_a_study_goes_on_with_its_count(swarmtune, study):
    export = study(TOP + declared(), "--timeout", 9, "--seed", 3).export
    runs = journal()
    assert "sh solver.sh" in swarmtune("retest", "small.toml", status=2).err  # Not as in the file.
    assert journal() == runs
    names = ["small.toml", "small", export.parent, export.with_name("mine.before-retest-1.json")]
    for number, name in enumerate(names, 1):
        assert f"retest {number}" in swarmtune("retest", name, "--yes").out
        assert stored().comparisons[0].level_share == 1 / (number * (number + 1))
        assert seeds_by_name(stored())["5"] == 2 * 2**number


def test_only_new_content_joins_the_unseen_instances(swarmtune, study):
    for name in "abcde":
        write(f"old/{name}.txt", name)
    study(TOP.replace("[1, 2, 3, 4]", '["old"]').replace("[5, 6]", "[5]") + declared())
    write("more/copy.txt", "a")
    write("more/a.txt", "new")
    assert "trained on" in swarmtune("retest", "small", "--instances", "old", status=2).err
    swarmtune("retest", "small", "--instances", "broken", status=1)
    assert stored().retests == 0

    result = swarmtune("retest", "small", "--instances", "more", "--json")
    assert "copy" in result.err
    assert seeds_by_name(stored()) == {"5": 2, "more/a": 2}
    assert all(each.scale for each in stored().instances)
    swarmtune("replay", result.export, "--yes")
    assert swarmtune("retest", "small", "--instances", "more", "--json").json == result.json
    swarmtune("retest", "small")
    assert seeds_by_name(stored()) == {"5": 4, "more/a": 4}


@pytest.mark.parametrize("file", ["solver.sh", "offset.txt"])
def test_runs_of_other_code_or_inputs_are_not_pooled(swarmtune, study, file):
    study()
    text = Path(file).read_text()
    write(file, text + "\n")
    assert file in swarmtune("retest", "small.toml", status=2).err
    write(file, text)
    assert swarmtune("retest", "small.toml", "--json").json["solvers"][0]["retest"] == 1


def test_a_change_that_no_file_shows_is_found_by_a_check_run(swarmtune, study, monkeypatch):
    write("wrapped.sh", 'sh solver.sh "$1" "$2" "$3" "${GAIN:-10}"')
    study(TOP + declared().replace("solver.sh", "wrapped.sh"))
    monkeypatch.setenv("GAIN", "20")
    assert "check run" in swarmtune("retest", "small.toml", status=2).err


def test_a_request_that_can_tell_nothing_spends_no_level(swarmtune, study):
    study()
    assert "2 seeds" in swarmtune("retest", "small", "--test-runs", 2, status=2).err
    assert "mine" in swarmtune("retest", "small", "--solver", "other", status=2).err
    assert "small" in swarmtune("retest", "smal", status=2).err
    copy = shutil.copy(next(Path("mlruns").glob("studies/*/*/mine.json")), "copy.json")
    assert "ledger" in swarmtune("retest", copy, status=2).err
    study(TOP + declared(seed="0", more="deterministic = true"))
    assert "only other instances" in swarmtune("retest", "small", status=2).err
    swarmtune("retest", "small", "--instances", 7, 8)
    assert stored().retests == 1
    assert seeds_by_name(stored()) == dict.fromkeys("5678", 1)


@pytest.mark.parametrize("place", [(Ledger, "finish"), (attempt, "publish")])
def test_an_interrupted_retest_resumes_as_the_same_try(swarmtune, study, monkeypatch, place):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    study()
    with monkeypatch.context() as patch:
        patch.setattr(*place, interrupt)
        with pytest.raises(KeyboardInterrupt):
            swarmtune("retest", "small")
    runs = journal()
    export = json.loads(swarmtune("retest", "small", "--json").export.read_text())
    assert export["evidence"]["retest"] == 1
    assert journal() == runs


def test_of_several_solvers_the_unclear_or_the_named_ones_are_retested(swarmtune, study):
    text = TOP.replace("test_runs = 2", "test_runs = 8") + declared() + declared("flat", gain=0)
    first, flat = study(text).json["solvers"]
    assert (first["verdict"], flat["verdict"]) == ("better", "no clear difference")
    second, _ = swarmtune("retest", "small", "--instances", 7, "--json").json["solvers"]
    assert [each.retests for each in stored().comparisons] == [0, 1]
    assert (second["verdict"], second["p_value"]) == (first["verdict"], first["p_value"])
    swarmtune("retest", "small", "--solver", "mine", "--instances", 7)
    assert [each.retests for each in stored().comparisons] == [1, 1]
    assert seeds_by_name(stored(), 0) == seeds_by_name(stored(), 1) == dict.fromkeys("567", 8)


def test_a_built_in_solver_finds_its_files_again_and_needs_no_confirmation(swarmtune):
    for seed in range(4):
        write(
            f"{'more' if seed == 3 else 'mine'}/{seed}.txt",
            orlib_text(random_instance(30, 20, seed)),
        )
    words = "--solver", "dpso", "--evaluations", 100, "--max-runs", 60, "--test-runs", 3
    swarmtune("study", "--instances", "mine", "--name", "small", *words)
    write("items.txt", "3 10\n4 5\n3 4\n5 6\n")
    words = "--instances", "items.txt", "--problem", "knapsack:weight_profit"
    assert "one problem" in swarmtune("retest", "small", *words, status=2).err
    swarmtune("retest", "small", "--instances", "more")
    export = swarmtune("retest", "small", "--json").export
    assert list(seeds_by_name(stored()).values()) == [6, 6]
    swarmtune("replay", export, "--data-dir", ".")


def test_an_irace_scenario_takes_further_instances(swarmtune):
    write("parameters.txt", 'size "" i (0, 9)\n')
    write("train.txt", "a\nb\nc\n")
    write(
        "scenario.txt",
        'trainInstancesFile = "train.txt"\ntrainInstancesDir = ""\nmaxExperiments = 60\n',
    )
    write(
        "target-runner", '#!/bin/sh\n[ -n "$2" ] && echo $((100 + ($5 - 8) * ($5 - 8) + $3 % 3))\n'
    ).chmod(0o755)
    first = swarmtune("study", "scenario.txt", "--test-runs", 2, "--json")
    second = swarmtune("retest", "scenario.txt", "--instances", write("d.txt", "d"), "--json")
    assert second.json["solvers"][0]["tuned"]["failures"] == 0
    assert seeds_by_name(stored(first.json["study"]))["d"] == 2


def test_the_releases_studies_are_retested_but_not_its_comparison(swarmtune):
    with tarfile.open(FIXTURES / "stores1/mlruns.tar.xz") as archive:
        archive.extractall(filter="data")
    for name in ("cost.toml", "time.toml", "solver.sh"):
        shutil.copy(FIXTURES / "stores1" / name, name)
    old = gzip.decompress((FIXTURES / "resume1/ledger.log.gz").read_bytes())
    write("mlruns/studies/resumed/ledger.log", old)
    for name, given in (("cost", "cost.toml"), ("time", "time.toml"), ("resumed", "resumed")):
        before, runs = seeds_by_name(stored(name)), len(api.open_study(name).runs)
        export = swarmtune("retest", given, "--json").export
        assert seeds_by_name(stored(name)) == {key: 2 * each for key, each in before.items()}
        assert len(api.open_study(name).runs) == runs + 2 * sum(before.values())
        swarmtune("replay", export, "--yes")
    assert "compare" in swarmtune("retest", "comparison", status=2).err
