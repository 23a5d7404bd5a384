"""Runs side by side that use the same files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from swarmtune import open_study
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.processes.supervision.file_locks import FileLocks
from swarmtune.tuning.processes.supervision.file_use import FileUse
from tests.own_solvers import scenario_of
from tests.support import write

WRAPPERS = {
    "here": "echo $1 > out.txt; sleep 0.02; cat out.txt",
    "in a subfolder": "mkdir -p work; cd work; echo $1 > out; sleep 0.02; cat out",
    "under an absolute path": "echo $1 > ELSEWHERE/out; sleep 0.02; cat ELSEWHERE/out",
    "removed before and after": "rm -f out; echo $1 > out; sleep 0.02; cat out; rm out",
    "appended to": "echo $1 >> log; sleep 0.02; tail -1 log",
    "renamed": "echo $1 > out; sleep 0.02; mv out out$$; cat out$$; rm out$$",
    "linked": "echo $1 > own$$; ln -sf own$$ input; sleep 0.02; cat input",
    "the newest in a folder": "mkdir -p d; echo $1 > d/$$; sleep 0.02; cat d/$(ls -t d | head -1)",
    "all in a folder": "mkdir -p d; echo $1 > d/$$; sleep 0.0$(($1 % 3))1; cat d/*; rm d/*",
    "for some values only": "[ $1 -lt 4 ] && exec echo $1; echo $1 > out; sleep 0.02; cat out",
}


def costs_side_by_side(solver, count=12):
    scenario = scenario_of(f"{solver}\nretries = 0", "x = [0, 99]")
    jobs = [scenario.job({"x": x}, scenario.training[0], 1) for x in range(count)]
    return [run.failure or run.cost for _, run in Runner(3).stream(jobs)]


@pytest.mark.parametrize("text", WRAPPERS.values(), ids=WRAPPERS)
def test_each_run_of_a_wrapper_gets_its_own_cost(text, tmp_path_factory, caplog):
    write("solve.sh", text.replace("ELSEWHERE", str(tmp_path_factory.mktemp("elsewhere"))))
    assert costs_side_by_side("command = 'sh solve.sh {x} {seed}'") == list(range(12))
    assert "so those take turns" in caplog.text


def test_runs_that_read_every_other_runs_new_files_come_to_an_end():
    write("solve.sh", "echo $1 > own$$; sleep 0.05; cat own* | sort -n | tail -1; rm own$$")
    assert costs_side_by_side("command = 'sh solve.sh {x} {seed}'", 6) == list(range(6))


def test_runs_are_kept_apart_without_a_cache_folder(monkeypatch):
    monkeypatch.setenv("SWARMTUNE_CACHE", str(write("no folder", "").absolute()))
    write("solve.sh", WRAPPERS["here"])
    assert costs_side_by_side("command = 'sh solve.sh {x} {seed}'") == list(range(12))


def test_each_run_of_a_function_gets_its_own_cost():
    text = """import pathlib, time
def solve(p, i, s):
    pathlib.Path('out').write_text(str(p['x']))
    time.sleep(0.1)
    return int(pathlib.Path('out').read_text())"""
    write("solver.py", text)
    assert costs_side_by_side("function = 'solver.py:solve'") == list(range(12))


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("echo $1 >> log; echo $1 > solution", ""),
        ("echo $1 > own$$; cat own$$ data", ""),
        ("echo $1 >> results; cat results", "ignore_files = ['res*']"),
    ],
    ids=["only written", "a name of its own", "ignored"],
)
def test_runs_that_cannot_disturb_each_other_stay_side_by_side(text, more):
    write("data", "1\n")
    meet = "mkdir here$1; until [ -d here0 -a -d here1 -a -d here2 ]; do sleep 0.01; done"
    write("solve.sh", f"set -e; {text}; {meet}; echo $1")  # Alone, it would time out.
    solver = f"command = 'sh solve.sh {{x}} {{seed}}'\ntimeout = 30\n{more}"
    assert costs_side_by_side(solver, 3) == [0, 1, 2]


def test_a_study_of_a_wrapper_with_one_scratch_file_goes_one_at_a_time_and_says_why(swarmtune):
    write("solve.sh", "echo $((100 + ($1 - 7) * ($1 - 7))) > out.txt; sleep 0.002; cat out.txt")
    scenario_of("command = 'sh solve.sh {x} {seed}'", "x = [1, 9]", "max_runs = 30\ntest_runs = 6")
    finished = swarmtune("study", "study.toml", "--workers", 3, "--json")
    assert "out.txt" in finished.err and "one at a time" in finished.err
    solver = finished.json["solvers"][0]
    assert (solver["default"]["cost"], solver["tuned"]["cost"]) == (104, 100)


@pytest.mark.skipif(not shutil.which("setarch"), reason="needs setarch, to feign an old kernel")
def test_where_the_system_shows_no_files_runs_go_one_at_a_time():
    write("solve.sh", "echo $((100 + $1)) > out.txt; sleep 0.005; cat out.txt")
    top = "name = 'old'\nmax_runs = 30\ntest_runs = 6"
    scenario_of("command = 'sh solve.sh {x} {seed}'", "x = [1, 9]", top)
    words = ["setarch", "--uname-2.6", sys.executable, "-m", "swarmtune", "study", "study.toml"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "does not show which files the solver opens" in done.stderr
    runs = open_study("old").runs
    assert (runs.cost == 100 + runs.x).all()


def test_a_program_that_gains_privileges_is_run_without_the_filter(monkeypatch):
    files = FileUse(FileLocks(Path("locks")))
    program = shutil.copy("/bin/sh", Path.cwd())
    Path(program).chmod(0o4755)
    monkeypatch.setattr(os, "geteuid", lambda: Path(program).stat().st_uid + 1)
    assert files.allows(os.path.realpath("/bin/sh"), [])
    assert not files.allows(str(program), [])
    assert files.needs_privileges and files.must_restart
