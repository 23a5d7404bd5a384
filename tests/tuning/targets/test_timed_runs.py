"""Single runs of a study that is tuned for time."""

import contextlib
from dataclasses import replace

import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.own.endings import are_alike
from tests.own_solvers import scenario_of
from tests.support import orlib_text, random_instance, write

TIMED = 'tune_for = "time"'
REPORTS = "time_pattern = 'time (\\S+)'\ntimeout = 20"
BUSY = "while :; do :; done"


def job_of(solver, cap=None):
    scenario = scenario_of(solver, top=TIMED)
    return replace(scenario.job(scenario.default, scenario.training[0], 1), cap=cap)


def script(text, more="", cap=None, words=""):
    write("solver.sh", text)
    return job_of(f"command = 'sh solver.sh {words} {{x}} {{seed}}'\n{more}", cap).execute()


def function(text, more=""):
    write("solver.py", text)
    return job_of(f"function = 'solver.py:solve'\n{more}")


def test_a_silent_program_is_timed_by_our_clock():
    run = script("i=0; while [ $i -lt 9000 ]; do i=$((i+1)); done", "timeout = 60")
    assert (run.cost, run.cap, run.answer, run.has_finished) == (run.cpu_seconds, 60, None, True)
    assert run.cost > 0


@pytest.mark.parametrize(
    ("text", "more", "answer"),
    [
        ("echo 12.5", "", 12.5),
        ("echo best 7", "", 7),
        ("echo took 3 seconds", "", None),
        ("exit 20", "exit_codes = [10, 20]", "exit status 20"),
        ("echo 0; exit 10", "exit_codes = [10, 20]", "0 with exit status 10"),
        ("echo s UNSAT; echo bye", "cost_pattern = '^s (\\S+)'", "UNSAT"),
        ("echo 44", "time_pattern = '(\\d+)'", None),
        ("echo cost nan", "cost_pattern = 'cost (\\S+)'", "nan"),
    ],
)
def test_a_programs_answer(text, more, answer):
    run = script(text, more)
    assert (run.has_finished, run.answer) == (True, answer)


@pytest.mark.parametrize(
    ("text", "more", "failure"),
    [
        ("echo time 0.1; exit 3", REPORTS, "exit status 3"),
        ("echo done", REPORTS, "nothing in its output matches time"),
        ("echo time -1", REPORTS, "it reported a time of -1"),
        ("echo time nan", REPORTS, "it reported a time of nan"),
        ("echo unknown option", "cost_pattern = 'best (\\S+)'", "nothing in its output matches"),
        ("echo 5; sleep 60", "timeout = 0.1", "timed out after 0.1 s"),
    ],
)
def test_a_run_that_is_not_solved_has_no_time(text, more, failure):
    run = script(text, more)
    assert run.cost is None and failure in run.failure


def test_our_clock_ends_a_program_and_its_children_at_the_cap():
    run = script(f"({BUSY}) & wait", "timeout = 60", cap=0.05)
    assert (run.capped, run.cap, run.failure, run.answer) == (True, 0.05, None, None)
    assert run.cost >= 0.05


def test_waiting_does_not_count_against_a_cap():
    assert script("sleep 0.3", cap=0.1).has_finished


@pytest.mark.parametrize("ending", ["echo time $1; exit 1", "echo time $1", "echo gave up"])
def test_a_program_that_keeps_its_own_cap_gives_a_lower_bound(ending):
    run = script(ending, REPORTS, cap=2.5, words="{cutoff}")
    assert (run.capped, run.cost, run.failure) == (True, 2.5, None)


def test_reaching_the_whole_cutoff_is_a_time_out():
    run = script("echo time $1", REPORTS, words="{cutoff}")
    assert (run.timed_out, run.cost, run.cap, run.solver_time) == (True, None, 20, 20)


def test_a_program_may_take_only_whole_cutoffs():
    run = script("case $1 in *.*) exit 2;; esac; echo time 1.5", REPORTS, 2.5, "{cutoff}")
    assert (run.has_finished, run.cost) == (True, 1.5)


def test_work_that_takes_no_cutoff_is_not_compared_with_the_timeout():
    run = script("echo time 5000", REPORTS)
    assert (run.cost, run.is_counted, run.cap) == (5000, True, None)
    assert run.solver_time == run.cpu_seconds


def test_a_cutoff_needs_a_timeout_unless_a_parameter_has_that_name():
    with pytest.raises(InputError, match="give a timeout"):
        scenario_of("command = 'echo {cutoff} {x} {seed}'")
    scenario = scenario_of(
        "command = 'sh -c \"echo {cutoff}\" {seed}'\ntimeout = 9", "cutoff = [3]"
    )
    assert scenario.job(scenario.default, scenario.training[0], 1).execute().cost == 3


def test_what_a_function_may_return():
    job = function("def solve(values, instance, seed):\n    return eval(values['x'])")
    with contextlib.closing(WorkerPool()) as worker_pool:

        def returning(text):
            return replace(job, parameters={"x": text}).execute(worker_pool)

        for text, expected in {
            "{'time': 1500}": (1500, None),
            "'UNSAT'": (None, "UNSAT"),
            "True": (None, "True"),
            "None": (None, None),
            "{'answer': 3}": (None, 3),
            "{'cost': 2.5, 'time': 40}": (40, 2.5),
        }.items():
            run = returning(text)
            assert (run.reported, run.answer, run.failure) == (*expected, None)
            assert run.cost == (run.reported or run.cpu_seconds)
        for text in ("[1, 2]", "{'nodes': 3}", "{'time': 'soon'}", "{'time': -1}", "1/0"):
            assert returning(text).failure and returning(text).cost is None
        assert returning("{'time': float('inf')}").timed_out
        with pytest.raises(InputError, match="the bare number 1500"):
            returning("1500")
        # An export of an earlier release may be of such a function.
        assert replace(job, parameters={"x": "9"}, purpose="replay").execute(worker_pool).cost == 9


def test_a_function_that_takes_a_cutoff_keeps_it():
    job = function(
        "def solve(values, instance, seed, cutoff): return {'time': min(50, cutoff)}", "timeout=99"
    )
    with contextlib.closing(WorkerPool()) as worker_pool:
        whole, capped = (replace(job, cap=cap).execute(worker_pool) for cap in (None, 30))
    assert (whole.cost, whole.has_finished, whole.is_counted) == (50, True, False)
    assert (capped.cost, capped.capped) == (30, True)


ENDLESS = """import os
def solve(values, instance, seed):
    try:
        while values["x"] == "loop": pass
        if values["x"] == "compiled": sum(range(10**13))
    except BaseException:
        return "garbage"
    return {"answer": os.getppid()}
"""


def test_a_capped_function_keeps_its_template_even_if_it_cannot_be_interrupted():
    job = function(ENDLESS)
    with contextlib.closing(WorkerPool()) as worker_pool:
        first, loop, second, compiled, third = (
            replace(job, parameters={"x": x}, cap=0.05 if x else None).execute(worker_pool)
            for x in ("", "loop", "", "compiled", "")
        )
    assert all(run.capped and run.cost >= 0.05 and not run.answer for run in (loop, compiled))
    assert first.answer == second.answer == third.answer


EARLY = """import os, signal
signal.signal(signal.SIGPROF, signal.SIG_IGN)  # For the first call, which has no timer.
def solve(*given):
    os.kill(os.getpid(), signal.SIGPROF)
    return "done"
"""


def test_a_timer_that_is_early_does_not_stop_a_function():
    job = function(EARLY)
    run = replace(job, cap=60).execute()
    assert (run.capped, run.answer) == (False, "done")


def test_a_reused_processs_first_call_is_not_the_one_that_is_timed():
    text = "import functools, itertools\n@functools.cache\ndef calls(): return itertools.count(1)\n"
    text += "def solve(*given): return {'answer': next(calls())}"
    assert function(text, "reuse_process = true").execute().answer == 2


BY_THE_WALL = """import time
def solve(values, instance, seed, cutoff):
    started, before = time.monotonic(), time.process_time()
    while time.process_time() < before + {work}:
        if time.monotonic() > started + cutoff:
            return None
        time.sleep(0.002)  # Others have the core meanwhile.
        sum(range(20_000))
    return 'solved'"""


@pytest.mark.parametrize(("work", "is_capped"), [(0.03, False), (9, True)])
def test_a_run_that_the_wall_stops_short_of_its_cap_gets_the_rest(work, is_capped):
    run = replace(function(BY_THE_WALL.format(work=work), "timeout = 60"), cap=0.05).execute()
    assert (run.capped, run.failure) == (is_capped, None)
    assert run.cost >= (0.045 if is_capped else work)


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("echo took 900ms, 17 flips", "echo took 1.2 s, 3e+06 flips", True),
        ("echo v 1 -2 0", "echo v -1 2 3 4 0", True),
        ("echo start; echo SAT", "echo SAT", True),
        ("echo s SATISFIABLE", "echo s UNKNOWN", False),
        ("echo s SAT; echo c time 3", "echo s UNKNOWN; echo c time 1", False),
        ("true", "echo gave up >&2", False),
    ],
)
def test_how_a_run_ends(one, other, is_same):
    assert are_alike(script(one).ending, script(other).ending) == is_same


@pytest.mark.parametrize(
    ("line", "is_same"), [("solved by {x}", True), ("the best is 5", True), ("{status}", False)]
)
def test_a_functions_last_line_may_name_its_parameters(line, is_same):
    text = f"""import sys
print('loaded')
def solve(values, instance, seed):
    status = 'solved' if values['x'] == 'best' else 'stuck'
    print({line!r}.format(status=status, **values))
    print(status, file=sys.stderr)"""
    job = function(text)
    endings = [replace(job, parameters={"x": x}).execute().ending for x in ("best", "first")]
    assert are_alike(*endings) == is_same


def built_in(**settings):
    given = {"solvers": ["dpso"], "instances": ["towns1"], "tune_for": "time"} | settings
    return make_scenarios(Settings.model_validate(given), Finder())[0]


def test_a_built_in_solvers_time_is_its_effort_to_hit_and_a_cap_does_not_change_its_way():
    scenario = built_in(solvers=["cpso_ls"])  # Its inertia follows the budget.
    for seed in range(5):
        job = scenario.job(scenario.default, scenario.training[0], seed)
        if not (effort := replace(job, timed=False).execute().evaluations_to_best_known):
            assert job.execute().timed_out
            continue
        assert job.execute().cost == replace(job, cap=effort).execute().cost == effort
        capped = replace(job, cap=effort - 1).execute()
        assert (capped.capped, capped.cost, capped.cap) == (True, effort - 1, effort - 1)
    short = built_in(evaluations=5)
    run = short.job(short.default, short.training[0], 1).execute()
    assert (run.cost, run.timed_out, run.cap) == (None, True, 5)


def test_a_built_in_solver_needs_best_known_values():
    with pytest.raises(InputError, match="there is none for table"):
        built_in(instances=[str(write("table.txt", orlib_text(random_instance(5, 9))))])
