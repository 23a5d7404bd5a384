"""Whole studies of own solvers, from the command line and from Python."""

import csv
import functools
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tuning
from swarmtune.tuning.processes.code.digests import digest_of
from tests.support import (
    ROOT,
    assert_tracked_once,
    finish,
    is_running,
    start,
    tracked,
    wait_until,
    with_role,
    write,
)

pytestmark = pytest.mark.long

STUDY = """
instances = ["data"]
unseen = ["data/2.json"]
max_runs = 80
test_runs = 8
[solver.mine]
command = "sh solver.sh {instance} {seed} {x} {mode}"
[parameters.mine]
x = { low = 0, high = 99, default = 90 }
mode = { values = ["<b>Safe", "=Risky"], default = "<b>Safe" }
"""
SOLVER = """echo "$@" >> calls
[ -e broken ] && { echo banner; echo "no licence" >&2; exit 3; }
[ "$4" = =Risky ] && [ "$3" -lt 20 ] && { echo 0; exit 1; }
echo $(( $(cat "$1") + $3 + $2 % 7 ))
"""


@pytest.fixture
def study():
    folder = Path("my runs é 100%")
    for number in range(3):
        write(folder / f"data/{number}.json", str(10 ** (number + 2)))
    write(folder / "solver.sh", SOLVER)
    return write(folder / "study.toml", STUDY)


def calls(study):
    return len(study.with_name("calls").read_text().splitlines())


def test_a_program_is_tuned_tracked_resumed_and_replayed(swarmtune, study):
    done = swarmtune("study", study, "--json")
    (result,), export, spent = done.json["solvers"], done.export, calls(study)
    assert "at most 132 runs" in done.err
    assert len(set(study.with_name("calls").read_text().splitlines())) <= 132
    assert result["verdict"] == "better"
    assert result["tuned"]["cost"] < result["default"]["cost"]
    assert result["tuned"]["failures"] == 0
    assert tuning.load(export).parameters == result["tuned"]["parameters"]
    assert str(Path.cwd()) not in export.read_text()
    assert "<b>Safe" not in Path(done.json["report"]).read_text()

    _, runs = tracked()
    failed = [run for run in with_role(runs, "trial") if run.info.status == "FAILED"]
    assert {run.data.tags["failure"] for run in failed} == {"exit status 1: 0"}
    assert {run.data.params["mode"] for run in failed} == {"=Risky"}
    assert with_role(runs, "tuned")[0].data.metrics["cost"] == result["tuned"]["cost"]
    with export.with_name("runs.csv").open() as file:
        stages = {row["stage"] for row in csv.DictReader(file)}
    assert stages == {"search", "confirm", "test"}

    content = export.read_bytes()
    assert swarmtune("study", study, "--json").export == export
    shutil.rmtree(export.parent)
    swarmtune("report", study)
    assert export.read_bytes() == content
    repeated = study.with_name("calls").read_text().splitlines()[spent + 2 :]  # After the checks.
    assert all(re.search(r" 1?\d =Risky$", call) for call in repeated)  # Only those that failed.
    one = swarmtune("study", study, "--json", "--workers", 1, "--output", "deep/er").export
    assert one.read_bytes() == content
    assert "solver of your own" in swarmtune("solve", export, "towns1", status=2).err

    spent = calls(study)
    asked = swarmtune("replay", export, status=2).err
    assert all(words in asked for words in ("sh solver.sh data/0.json", "data/2.json", "--yes"))
    assert calls(study) == spent
    assert "(24 in all)" in swarmtune("replay", export, "--yes").out
    alone = shutil.copy(export, "alone.json")
    assert "--code-dir" in swarmtune("replay", alone, "--yes", status=2).err
    swarmtune("replay", alone, "--yes", "--code-dir", study.parent)

    write(study.with_name("solver.sh"), SOLVER.replace("% 7", "% 5"))
    assert "code differs: solver.sh" in swarmtune("replay", export, "--yes", status=1).out
    again = swarmtune("study", study, "--json")
    assert again.export != export
    assert "from the ledger" not in again.err
    write(study.with_name("data") / "0.json", "5")
    assert "data differs" in swarmtune("replay", again.export, "--yes", status=1).out


@pytest.mark.parametrize(("answer", "status"), [(b"y\n", 0), (b"\n", 2)])
def test_on_a_terminal_replay_asks(answer, status):
    kept = ROOT / "tests/fixtures/own1"
    terminal, theirs = pty.openpty()
    command = [sys.executable, "-m", "tuning", "replay", kept / "export.json", "--code-dir", kept]
    os.write(terminal, answer)
    done = subprocess.run(command, stdin=theirs, capture_output=True, text=True)
    assert done.returncode == status
    assert "Run it?" in done.stderr


def test_a_broken_set_up_is_shown_at_once_and_leaves_no_trace(swarmtune, study):
    broken = write(study.with_name("broken"), "")
    error = swarmtune("study", study, status=1).err
    for words in ("sh solver.sh data/0.json", str(study.parent.resolve()), "status: 3", "banner"):
        assert words in error
    assert calls(study) == 4 * 2  # Each is tried twice.
    broken.unlink()
    out = swarmtune("study", study).out
    assert "no licence" not in out
    assert "earlier attempt" not in out


@pytest.mark.parametrize(
    ("script", "advice"), [(None, "No such file"), ("#!/bin/sh\necho 1", "chmod +x")]
)
def test_a_program_that_cannot_start_is_explained(swarmtune, study, script, advice):
    if script:
        write(study.with_name("solve"), script)
    write(study, STUDY.replace("sh solver.sh", "./solve"))
    assert advice in swarmtune("study", study, status=1).err


def test_if_every_run_fails_nothing_is_exported_and_they_are_tried_again(swarmtune, study):
    write(study.with_name("solver.sh"), SOLVER + "[ -e mended ] || touch broken")
    assert "no licence" in swarmtune("study", study, status=1).err
    assert not list(Path("mlruns").rglob("*.json"))
    study.with_name("broken").rename(study.with_name("mended"))
    assert swarmtune("study", study, "--json").json["solvers"][0]["verdict"] == "better"


def test_a_failure_that_has_passed_is_tried_again_on_resuming(swarmtune, study):
    flaky = "[ ! -e mended ] && [ $(( $2 % 5 )) = 0 ] && exit 9\n"
    write(study.with_name("solver.sh"), flaky + "echo $(( $(cat $1) + $3 + $2 % 7 ))")
    first = swarmtune("study", study, "--json", "--test-runs", 20)
    assert first.json["solvers"][0]["default"]["failures"] > 0
    export = shutil.copy(first.export, "first.json")
    write(study.with_name("mended"), "")
    replayed = swarmtune("replay", export, "--yes", "--code-dir", study.parent)
    assert "that had failed there" in replayed.out
    again = swarmtune("study", study, "--json", "--test-runs", 20)
    assert "from the ledger" in again.err
    assert again.json["solvers"][0]["default"]["failures"] == 0
    content = again.export.read_bytes()
    swarmtune("report", study)
    assert again.export.read_bytes() == content


def test_slow_first_runs_and_a_hopeless_instance_do_not_end_a_study(swarmtune, study):
    write(study, STUDY.replace("[parameters", "timeout = 1\n[parameters"))
    write(study.with_name("data") / "3.json", "/")
    slow = "[ $(cat calls | wc -l) -lt 2 ] && echo >> calls && sleep 600\n"
    write(study.with_name("solver.sh"), slow + SOLVER)
    done = swarmtune("study", study, "--json")
    (result,) = done.json["solvers"]
    assert "timed out after 1 s" in done.err
    assert (result["verdict"], result["set_aside"]) == ("better", ["3.json"])
    assert (
        "Set aside, since every run there failed: 3.json (" in Path(done.json["report"]).read_text()
    )
    swarmtune("replay", done.export, "--yes")


def test_no_verdict_is_given_if_every_unseen_run_fails(swarmtune, study):
    write(study.with_name("data") / "2.json", "/")
    assert "that the verdict needs has failed; on 2" in swarmtune("study", study, status=1).err
    assert not list(Path("mlruns").rglob("*.json"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda each: each.name)
def test_no_process_outlives_a_study(study, number):
    write(study.with_name("solver.sh"), "trap '' TERM INT\nsleep 600 &\necho $$ $! > ids\nwait")
    process, ids = start("study", study), study.with_name("ids")
    wait_until(lambda: ids.exists() and ids.read_text(), process)
    process.send_signal(number)
    finish(process, 130 if number == signal.SIGINT else -number)
    wait_until(lambda: not any(map(is_running, ids.read_text().split())))


def test_a_function_with_no_file_is_tuned_on_any_objects(swarmtune):
    notebook = {"__name__": "__main__"}
    cells = """import numpy as np
OFFSET = 0.3
def solve(values, weights, seed):
    print('chatter')
    weights += 1  # No other run may see this.
    return -weights.sum() * (values['x'] - OFFSET) ** 2 + np.random.default_rng(seed).random()
"""
    exec(cells, notebook)
    instances = {name: np.full(3, size) for name, size in (("a", 5.0), ("b", 50.0), ("c", 9.0))}
    space = {"x": (0.0, np.float64(1)), "unused": range(1, 5)}
    tune = functools.partial(tuning.tune, parameters=space, instances=instances, maximise=True)
    result = tune(notebook["solve"], max_runs=200, forbidden=["x > 0.8"])
    assert result.verdict == "better"
    assert result.parameters["x"] == pytest.approx(0.3, abs=0.1)
    assert "the middle of its ranges" in str(result)
    assert result.report.exists()
    assert_tracked_once({"solvers": [{"trials": len(result.trials)}]})
    result.replay()
    assert "Python object" in swarmtune("replay", result.export, "--yes", status=2).err
    export = json.loads(result.export.read_text())
    export["parameters"]["x"] = 0.7
    result.export.write_text(json.dumps(export))
    with pytest.raises(tuning.RunError, match="result differs"):
        result.replay()


def test_a_notebooks_export_replays_once_its_function_is_in_a_file(swarmtune):
    result = tuning.tune(
        lambda values, instance, seed: values["n"] + seed % 3, {"n": (1, 9)}, max_runs=30
    )
    assert "--function" in swarmtune("replay", result.export, "--yes", status=2).err
    write("saved.py", "def solve(values, instance, seed):\n    return values['n'] + seed % 3")
    swarmtune("replay", result.export, "--yes", "--function", "saved.py:solve")


CELLS = """import functools, re
WORDS, TABLE, PATTERN = {'a', 'b', 'c'}, {'step': [1, 2]}, re.compile('x')
class Search:
    def step(self): return 1
@functools.cache
def helper(count=1): return helper(count - 1) if count else TABLE['step'][0]
def solve(values, instance, seed): return helper() + Search().step() + len(WORDS), PATTERN
"""


def digest(cells, name="<cell 1>"):
    notebook = {"__name__": "__main__"}
    exec(compile(cells, name, "exec"), notebook)
    return digest_of(notebook["solve"]).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [("[1, 2]", "[1, 3]"), ("return 1", "return 2"), ("count=1", "count=2"), ("() + S", "() - S")],
)
def test_an_edit_to_anything_that_a_function_uses_is_noticed(old, new):
    assert digest(CELLS.replace(old, new)) != digest(CELLS)


def test_a_function_is_recognised_in_another_cell_and_another_process():
    assert digest("# Again\nother = 5\n" + CELLS, "<cell 9>") == digest(CELLS)
    script = f"{CELLS}\nfrom {digest_of.__module__} import *\nprint(digest_of(solve).digest)"
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        found = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        assert found.strip() == digest(CELLS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_run": 5}, "did you mean 'max_runs'"),
        ({"maximize": True}, "did you mean 'maximise'"),
        ({"max_runs": 1}, "greater than or equal to 2"),
        ({"timeout": -1}, "greater than 0"),
        ({"instances": []}, "is empty"),
        ({"instances": [(each for each in "ab")]}, "cannot be sent to another process"),
        ({"parameters": {"x": (0, None)}}, "if it is a range"),
        ({"parameters": {"x": {"low": 1, "high": 9, "step": 9}}}, "does not suit its range"),
        ({"parameters": {"x": object()}}, "finite number or a text"),
        ({"memory_limit": "4 gallons"}, 'as in "4GB"'),
        ({"keep_output": True}, "names a folder"),
        ({"parameters": [1, 2]}, "must be a dictionary"),
        ({"solver": 5}, "expected a function"),
        ({"solver": "dpos", "parameters": {}, "instances": ["towns1"]}, "did you mean 'dpso'"),
    ],
)
def test_tune_names_a_mistake_before_it_writes_anything(arguments, message):
    with pytest.raises(tuning.InputError, match=message):
        tuning.tune(**{"solver": max, "parameters": {"x": (0.0, 1.0)}} | arguments)
    assert not Path("mlruns").exists()
