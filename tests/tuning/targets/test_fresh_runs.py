"""Each run of a function starts as a new process would, whatever is done for it beforehand."""

from dataclasses import replace
from pathlib import Path

import pytest

from swarmtune.tuning.execution.runner import Runner
from tests.own_solvers import scenario_of
from tests.support import is_running, write

SLOW = "import functools, os, random, time\ndef slow(): time.sleep(0.01)\n"


def jobs_of(text, values, more="", top="", instances=None):
    write("solver.py", SLOW + text)
    scenario = scenario_of(f"function = 'solver.py:solve'\n{more}", "x = [0.0, 9]", top)
    named = {instance.name: instance for instance in scenario.instances}
    chosen = (
        [named[name] for name in instances] if instances else scenario.instances[:1] * len(values)
    )
    return [scenario.job({"x": x}, instance, 1) for x, instance in zip(values, chosen, strict=True)]


def costs(*arguments, **keywords):
    return [run.failure or run.cost for _, run in Runner(1).stream(jobs_of(*arguments, **keywords))]


LEAKS = {
    "a global that starts as None": """
best = None
def solve(p, i, s):
    global best
    best = min(best or 99, p['x'])
    return best""",
    "an empty dictionary": """
seen = {}
def solve(p, i, s): return seen.setdefault(0, p['x'])""",
    "an iterator": """
turns = iter(range(9))
def solve(p, i, s): return p['x'] + next(turns)""",
    "what a cached helper returns": """
@functools.cache
def load(): return slow() or [99]
def solve(p, i, s):
    load()[0] = min(load()[0], p['x'])
    return load()[0]""",
    "a cached helper that reads what the run sets": """
settings = {'x': 3}
@functools.cache
def table(): return slow() or settings['x']
def solve(p, i, s):
    if p['x'] != 3: settings['x'] = p['x']
    return table()""",
    "a cached helper that sets a global": """
@functools.cache
def load(x):
    global size
    size = slow() or x
def solve(p, i, s): return load(p['x']) or size""",
    "a cached helper that draws": """
@functools.cache
def start(): return slow() or random.random()
def solve(p, i, s):
    luck = random.Random(s)
    return p['x'] * ([start(), random.random()] == [luck.random(), luck.random()])""",
    "a cached helper that opens a file": """
@functools.cache
def lines(): return slow() or open('solver.py', 'rb', 0)
def solve(p, i, s): return p['x'] * (lines().read(6) == b'import')""",
    "a file that was opened on import": """
lines = open('solver.py', 'rb', 0)
def solve(p, i, s): return p['x'] * (lines.read(6) == b'import')""",
    "the C library's state": """
import ctypes
def solve(p, i, s):
    library = ctypes.CDLL(None)
    was_set = library.getenv(b'ONLY_IN_C')
    library.setenv(b'ONLY_IN_C', b'1', 1)
    return 0 if was_set else p['x']""",
    "a thread that was started on import": """
import queue, threading
asked, told = queue.Queue(), queue.Queue()
def serve(best=99):
    while True: told.put(best := min(best, asked.get()))
threading.Thread(target=serve, daemon=True).start()
def solve(p, i, s): return asked.put(p['x']) or told.get()""",
}


@pytest.mark.parametrize("text", LEAKS.values(), ids=LEAKS)
def test_nothing_lasts_from_one_run_to_the_next(text):
    assert costs(text, (3, 1, 5, 3)) == [3, 1, 5, 3]


def test_a_function_that_needs_a_librarys_thread_gets_a_new_process_for_each_run():
    text = """
import _thread
asked, told = os.pipe(), os.pipe()
home = os.getpid()
_thread.start_new_thread(time.sleep, (600,))  # Python's `threading` knows nothing of it.
def solve(p, i, s):
    assert os.getpid() == home, 'no use in a fork'
    return p['x']"""
    assert costs(text, (3, 1), "retries = 0") == [3, 1]


def test_a_cached_helper_is_called_beforehand_for_each_instance():
    text = """
@functools.cache
def load(name, *, mode):
    open('loads', 'a').write(name)
    return slow() or ord(name)
def solve(p, name, s): return load(name, mode='r') + p['x']"""
    found = costs(text, range(8), top="instances = ['a', 'b']", instances="abababab")
    assert found == [97, 99, 99, 101, 101, 103, 103, 105]
    assert Path("loads").read_text() == "aabb"  # By the first run, and then by its template.


def test_numba_compiles_beforehand_unless_a_run_changes_what_it_would_freeze():
    text = """
import numba
FACTOR = 1
@numba.njit
def plain(x): return x
@numba.njit
def scaled(x): return FACTOR * x
def solve(p, i, s):
    global FACTOR
    FACTOR, was_compiled = p['x'], len(plain.signatures)
    return 100 * was_compiled + scaled(plain(1.0))"""
    assert costs(text, (2, 3, 4)) == [2, 103, 104]


def test_a_run_is_timed_without_its_loading_and_with_the_work_that_its_parameters_cause():
    text = """
def burn():
    until = time.process_time() + 0.1
    while time.process_time() < until: pass
@functools.cache
def load(): burn()
@functools.cache
def table(size): burn()
def solve(p, i, s):
    load()
    if p['x']: table(2 * p['x'])"""
    plain, first, second = costs(text, (0, 4, 4), top="tune_for = 'time'")
    assert plain < 0.1 <= min(first, second) < 0.2


@pytest.mark.parametrize("call", ["table(size, min(p['x'], size))", "table(min(p['x'], size))"])
def test_a_helpers_work_is_timed_though_a_parameter_makes_it_look_like_the_instances(call):
    text = f"""
@functools.cache
def table(*sizes):
    until = time.process_time() + sizes[-1] / 100
    while time.process_time() < until: pass
def solve(p, size, s): {call}"""
    small, *large = costs(text, (2, 9, 9), top="tune_for = 'time'\ninstances = [8]")
    assert 0.02 <= small < 0.08 <= min(large)


def test_a_time_out_or_a_crash_costs_no_new_import_and_leaves_no_process():
    text = """
import subprocess
open('imports', 'a').write('x')
def solve(p, i, s):
    child = subprocess.Popen(['sleep', '600'], start_new_session=True)
    time.sleep(600 * (p['x'] == 1))
    return os._exit(7) if p['x'] == 2 else child.pid"""
    results = []
    for _, run in Runner(1).stream(jobs_of(text, (0, 1, 2, 0), "timeout = 0.5")):
        assert run.failure or not is_running(run.cost)
        results.append(run.failure)
    assert results == [None, "timed out after 0.5 s", "exit status 7", None]
    assert Path("imports").read_text() == "x"


STARTING = """
model = None
def solve(p, i, s):
    global model
    model = model or time.sleep(0.3) or os.getpid()
    return {}"""


def test_reuse_process_has_one_process_serve_many_runs():
    assert len(set(costs(STARTING.format("model"), (1, 2, 3), "reuse_process = true"))) == 1


@pytest.mark.parametrize(
    ("text", "is_suggested"),
    [
        (STARTING.format("5"), True),
        (STARTING.format("globals().setdefault('first', s)"), False),
        ("def solve(p, i, s): return time.sleep(0.15) or 5", False),
    ],
    ids=["slow to start", "it would change the cost", "slow in every call"],
)
def test_reuse_process_is_suggested_where_it_would_pay(text, is_suggested, caplog):
    (job,) = jobs_of(text, [1])
    assert replace(job, purpose="smoke test").execute().has_finished
    assert ("reuse_process would save" in caplog.text) == is_suggested
