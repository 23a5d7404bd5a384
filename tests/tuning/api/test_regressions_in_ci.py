"""What `compare --fail-on-worse` must catch, and what it must let pass."""

import pytest

from swarmtune import InputError, compare, open_study, tune
from tests.support import journal, write

pytestmark = pytest.mark.long


def version(folder, script, top="instances = [1]", keys=""):
    write(f"{folder}/solve.sh", f"set -e; {script}")
    solver = f"[solver.mine]\ncommand = 'sh solve.sh {{instance}} {{seed}}'\nretries = 0\n{keys}"
    return write(f"{folder}/study.toml", f"{top}\n{solver}")


@pytest.mark.parametrize("more", [[], ["--instances", "old/data"]], ids=["its own", "given"])
def test_both_sides_read_the_same_files_wherever_their_folders_lie(swarmtune, more):
    for folder, first in (("old", 100), (".", 700)):
        for number in range(3):
            write(f"{folder}/data/{number}.txt", str(first + 2 * number))
    old = version("old", "cat $1", "instances = ['data']")
    new = version(".", "echo $(($(cat $1) * 3 / 2))", "instances = ['data']")
    words = [old, new, *more, "--test-runs", 3, "--fail-on-worse", "--json"]
    result = swarmtune("compare", *words, status=1).json
    assert (result["baseline"]["cost"], result["contenders"][0]["cost"]) == (102, 153)


def test_a_baseline_that_never_ran_fails_the_check(swarmtune):
    old = version("old", "mkdir once; echo 5", "instances = [1, 2]")
    words = [old, version("new", "echo 5"), "--test-runs", 4, "--fail-on-worse"]
    assert "No run of old finished" in swarmtune("compare", *words, status=1).err


@pytest.mark.parametrize("aim", ["time", "cost"])
@pytest.mark.parametrize(
    ("is_slow", "status"), [("$1 == 7", 1), ("$1 == 7 && $2 % 3", 0)], ids=["always", "often"]
)
def test_one_instance_fails_the_check_if_it_is_far_worse_with_every_seed(
    swarmtune, aim, is_slow, status
):
    top = f"tune_for = '{aim}'\ninstances = {[*range(20)]}"
    keys = "time_pattern = '(\\d+)'" * (aim == "time")
    old = version("old", "echo $((100 + $2 % 7))", top, keys)
    new = version("new", f"echo $(({is_slow} ? 900 : 100 + $2 % 5))", top, keys)
    finished = swarmtune("compare", old, new, "--test-runs", 1, "--fail-on-worse", status=status)
    assert ("than old on the instance 7, with every seed" in finished.out) == bool(status)


def test_a_contender_that_only_waits_longer_fails_the_check(swarmtune):
    top = "tune_for = 'time'\ninstances = [1]"
    old, new = version("old", "sleep 0.001", top), version("new", "sleep 0.1", top)
    finished = swarmtune("compare", old, new, "--test-runs", 12, "--fail-on-worse", status=1)
    assert "clearly slower by the clock" in finished.out


def test_a_finished_comparison_is_measured_afresh_and_an_interrupted_one_resumes(swarmtune):
    script = "echo >> ../calls; [ -e ../stop ] && [ $(stat -c %s ../calls) -gt 15 ]"
    old = version("old", f"{script} && echo '#' >> solve.sh; echo 5", "instances = [1]")
    words = ["compare", old, version("new", "echo 6"), "--test-runs", 30, "--workers", 1]
    source, stop = old.with_name("solve.sh").read_text(), write("stop", "")
    assert "has changed while" in swarmtune(*words, status=1).err
    write("old/solve.sh", source), stop.unlink()
    assert "of them from the ledger" in swarmtune(*words).err
    runs = len(journal())
    again = swarmtune(*words).err
    assert "measured afresh" in again and "from the ledger" not in again
    assert len(journal()) == 2 * runs
    assert len(open_study("old-vs-new").runs.query("configuration == 'contender'")) == 30


def level(values, instance, seed):
    return 100 + seed % 7


def test_each_sides_parameters_are_told_and_the_defaults_are_not_set_against_themselves(swarmtune):
    tuned = tune(level, {"x": {"values": ["old", "new"], "default": "old"}}, max_runs=20)
    assert (tuned.verdict, tuned.candidate) == ("no clear difference", {"x": "new"})
    for result in (tuned, tuned.export):
        with pytest.raises(InputError, match=r"holds the defaults.*followed by x=new"):
            compare((level, {"x": "old"}), result, yes=True)
    told = repr(compare({"a": tuned, "b": (level, tuned.candidate)}, test_runs=6))
    assert "a runs with x=old.\nb runs with x=new." in told
