"""Studies for time in which the quickest way to a low number is not to be faster."""

import hashlib
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from swarmtune import InputError, open_study, tune
from tests.own_solvers import scenario_of
from tests.support import journal, write

pytestmark = pytest.mark.long

SMALL = {"tune_for": "time", "max_runs": 12, "test_runs": 12, "workers": 1}


def test_a_bare_number_is_refused_with_both_spellings():
    with pytest.raises(InputError, match=r'return {"time": number}.*return {"cost": number}'):
        tune(lambda values, instance, seed: 3.5, {"x": ["a", "b"]}, **SMALL)
    assert not journal()


def waiting(values, instance, seed):
    time.sleep(0.1) if values["x"] == "lean" else sum(range(10**6))


def threaded(values, instance, seed):
    """Four threads do one block each, and one alone does three."""
    threads, blocks = (1, 3) if values["x"] == "lean" else (4, 1)
    with ThreadPoolExecutor(threads) as pool:
        pool.map(lambda _: hashlib.pbkdf2_hmac("md5", b"", b"", 80_000 * blocks), range(threads))


@pytest.mark.parametrize("solve", [waiting, threaded])
def test_less_cpu_time_is_not_faster_if_it_takes_longer_by_the_clock(solve):
    result = tune(solve, {"x": {"values": ["usual", "lean"], "default": "usual"}}, **SMALL)
    assert (result.parameters, result.candidate) == ({"x": "usual"}, {"x": "lean"})
    assert not result.speed_up or result.speed_up <= 1
    assert "times faster" not in str(result) and "by the clock" in str(result)


def test_a_cutoff_in_units_of_work_is_no_limit_on_the_clock():
    def solve(values, instance, seed, cutoff):
        is_first = not Path("started").exists()
        Path("started").touch()
        # Longer than a cutoff in seconds would allow: in the trial run, and in one of the test.
        time.sleep(1.3 * (is_first or (seed >> 29 == 2 and seed % 12 == 0)))
        return {"time": min({"a": 0.030, "b": 0.033}[values["x"]], cutoff)}

    result = tune(solve, {"x": {"values": ["a", "b"], "default": "a"}}, timeout=0.1, **SMALL)
    assert (result.verdict, result.speed_up) == ("worse", pytest.approx(30 / 33))
    assert result.runs.failure.isna().all()


def ending_study(swarmtune, script, values, status=0):
    write("solve.sh", script)
    solver = "command = 'sh solve.sh {x} {seed}'\ntime_pattern = 'time (\\S+)'"
    top = "name = 'mine'\ntune_for = 'time'\nmax_runs = 60\ntest_runs = 8"
    scenario_of(solver, f"x = {{ values = {values}, default = 50 }}", top)
    return swarmtune("study", "study.toml", "--json", status=status)


def test_giving_up_is_not_solving(swarmtune):
    script = "echo time $1; [ $1 -lt 20 ] && echo UNKNOWN || echo SAT in $1 ms after $2 $1 flips"
    solver = ending_study(swarmtune, script, [50, 30, 1]).json["solvers"][0]
    assert (solver["verdict"], solver["tuned"]["parameters"]) == ("better", {"x": 30})
    runs = open_study("mine").runs
    assert set(runs.query("x == 1").status) == {"flagged"}
    assert (runs.query("x == 1").penalised_time == 500).all()


def test_a_last_line_that_differs_in_most_runs_stops_the_study(swarmtune):
    script = "echo time $1; echo done with $(echo $1 | tr 0-9 a-j)"
    complaint = ending_study(swarmtune, script, [*range(10, 60, 5)], status=2).err
    assert "'done with fa'" in complaint
    assert "cost_pattern" in complaint


def test_no_run_starts_once_the_solvers_time_is_spent(swarmtune):
    runner = "#!/bin/sh\nt=1; [ $4 -gt 10 ] && t=300\necho $3 $t >> calls; echo $5 $t"
    write("run", runner).chmod(0o755)
    write("parameters.txt", 'a "" r (0, 1)')
    write("list.txt", "\n".join(map(str, range(1, 13))))
    keys = 'trainInstancesDir = ""\ntrainInstancesFile = "list.txt"\ntargetRunner = "./run"'
    write("scenario.txt", f"{keys}\nmaxTime = 700\nsampleInstances = 0")
    swarmtune("study", "scenario.txt", "--workers", 1, "--name", "mine")
    calls = [tuple(map(int, line.split())) for line in Path("calls").read_text().splitlines()]
    times = [seconds for seed, seconds in calls if seed < 2**30]  # The search and confirmation.
    assert sum(times[:-1]) < 700 <= sum(times)
