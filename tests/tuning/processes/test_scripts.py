"""Functions as scripts have them, run through the processes that `tune` uses."""

import enum
import logging
import subprocess
import sys
import types
from dataclasses import replace
from pathlib import Path

import pytest

import tuning
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.lifecycle.changes import ingredients_of, what_changed
from swarmtune.tuning.scenario.inputs.python_call import function_scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.from_python import declarations_of
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from tests.support import write

pytestmark = pytest.mark.long

UNPICKLABLE = "\nimport threading\nsolve.lock = threading.Lock()"


@pytest.fixture
def script(monkeypatch):
    """Runs a text as the script of this process, and gives the plan for its `solve`."""
    monkeypatch.syspath_prepend(Path.cwd())
    before = set(sys.modules)

    def run(text, forks=False, **options):
        main = types.ModuleType("__main__")
        main.__file__ = str(write("script.py", text).absolute())
        monkeypatch.setitem(sys.modules, "__main__", main)
        exec(compile(text, main.__file__, "exec"), vars(main))
        wishes, choices = declarations_of(getattr(main, "space", {"x": (0.0, 9.0)}))
        settings = Settings(parameters={"solve": wishes})
        instances = getattr(main, "instances", None)
        scenario = function_scenario(
            main.solve, choices, "solve", options, settings, instances, None
        )
        origin = scenario.target.in_memory.fork_server
        assert forks in (None, bool(origin)), origin and origin.reason
        return scenario

    yield run
    for name in set(sys.modules) - before:
        if str(getattr(sys.modules[name], "__file__", "")).startswith(str(Path.cwd())):
            del sys.modules[name]


def results(scenario, values=(1,), seeds=None):
    """Of runs from one template, in this order."""
    pairs = zip(values, seeds or [1] * len(values), strict=True)
    jobs = [scenario.job({"x": x}, scenario.training[0], seed) for x, seed in pairs]
    return [run.failure or run.cost for _, run in Runner(1).stream(jobs)]


def from_its_file(scenario):
    """As a replay or a study file has it."""
    target = Function("solve", Path.cwd(), FunctionSpec(function="script.py:solve"))
    return replace(scenario, target=target)


KEEPING_THE_BEST = {
    "object": """
class Search:
    def __init__(self): self.best = None
    def run(self, p, i, s):
        self.best = min(p['x'], self.best or 99)
        return self.best
solve = Search().run""",
    "slots, an array and a view of it": """
import numpy as np
class Search:
    __slots__ = ('best', 'view', 'count')
    def __call__(self, p, i, s):
        self.view[0], self.count = min(self.view[0], p['x']), self.count + 1
        return self.view[0] * self.count
solve = Search()
solve.best, solve.count = np.full(2, 99.0), 0
solve.view = solve.best[:1]""",
    "global, with a flag for its filling": """
seen, ready = [], False
def solve(p, i, s):
    global ready
    if not ready: seen.append(99)
    ready = True
    seen.append(p['x'])
    return min(seen) + seen[0] - 99""",
    "closure, class and default": """
class Tally: count = 0
def make():
    best = 99
    def solve(p, i, s, seen=[]):
        nonlocal best
        best, Tally.count = min(best, p['x']), Tally.count + 1
        seen.append(1)
        return best * Tally.count * len(seen)
    return solve
solve = make()""",
    "module that the run imports": """
def solve(p, i, s):
    import register, memory
    memory.table['best'] = min(memory.table['best'], p['x'])
    return memory.table['best'] * memory.table['factor']""",
    "objects of installed packages": """
import scipy.sparse
trail = scipy.sparse.csr_array([[99.0]])
def solve(p, i, s):
    trail[0, 0] = min(trail[0, 0], p['x'])
    return trail.sum()""",
    "what cannot be undone": """
import numpy as np
seen = np.full(2, 99)
def solve(p, i, s):
    seen[0] = min(seen[0], p['x'])
    seen.flags.writeable = False
    return seen[0]""",
    "tables that cached helpers fill": """
import functools
TABLE = []
@functools.cache
def fill(): TABLE.append(1)
class Search:
    @functools.cache
    def prepare(self): self.factor = 1
    def run(self, p, i, s):
        fill(), self.prepare()
        return p['x'] * self.factor * len(TABLE)
solve = Search().run""",
    "names that a run makes, and a queue": """
import queue
waiting = queue.PriorityQueue()
class Tally: pass
def solve(p, i, s):
    global count
    count = globals().get('count', 0) + 1
    Tally.count = getattr(Tally, 'count', 0) + 1
    solve.count = getattr(solve, 'count', 0) + 1
    waiting.put(p['x'])
    return waiting.queue[0] * count * Tally.count * solve.count""",
    "folder and environment": """
import os
def solve(p, i, s):
    os.environ['DEPTH'] = os.environ.get('DEPTH', '') + 'x'
    size = len(open('one.txt').read())
    os.makedirs('scratch', exist_ok=True)
    os.chdir('scratch')
    return p['x'] * size * len(os.environ['DEPTH'])""",
}


@pytest.mark.parametrize("text", KEEPING_THE_BEST.values(), ids=KEEPING_THE_BEST)
def test_no_run_sees_what_an_earlier_one_left(script, text):
    write("memory.py", "table = {'best': 99}")
    write("register.py", "import memory\nmemory.table['factor'] = 1")
    write("one.txt", "1")
    scenario = script(text, forks="queue" in text)
    assert results(scenario, (3, 1, 5)) == results(from_its_file(scenario), (3, 1, 5)) == [3, 1, 5]


@pytest.mark.parametrize("more", ["", UNPICKLABLE], ids=["pickled", "forked"])
def test_cached_helpers_are_called_beforehand_and_no_state_lasts(script, more):
    text = """import functools, time
calls = 0
@functools.lru_cache(4)
def load(depth):  # As swarmtune has a function of that name too.
    open('loads', 'a').write('x')
    time.sleep(0.01)
    return depth and 1 + load(depth - 1)
def solve(p, i, s):
    global calls
    calls += 1
    return load(2) * calls"""
    assert results(script(text + more, bool(more)), (1, 2, 3)) == [2, 2, 2]
    assert Path("loads").read_text() == "xxx" * 2  # By the first run, and by its template.


DRAWING = {
    "generators of the script": """
import random, numpy as np
from random import gauss
from numpy.random import rand
luck, old, plain = np.random.default_rng(), np.random.RandomState(), random.Random().random
def solve(p, i, s):
    drawn = {luck.random(), luck.spawn(1)[0].random(), old.rand(), plain(), gauss(), rand()}
    return sum(drawn) if len(drawn) == 6 else None""",
    "inside an installed object": """
import numpy as np, scipy.stats
usual, own = scipy.stats.norm(), scipy.stats.norm()
own.random_state = np.random.default_rng()
def solve(p, i, s): return usual.rvs() + own.rvs()""",
    "imported by the run": """
def solve(p, i, s):
    import numpy, dice
    return numpy.random.random() + dice.luck.random()""",
    "numba's": """
def solve(p, i, s):
    from compiled import draw
    return draw()""",
}


@pytest.mark.parametrize("text", DRAWING.values(), ids=DRAWING)
def test_every_generator_follows_the_seed(script, text, caplog):
    write("dice.py", "import random\nluck = random.Random()")
    compiled = "import numba, random, numpy as np\n@numba.njit\n"
    write("compiled.py", compiled + "def draw(): return np.random.random() + random.random()")
    scenario = script(text)
    first, other, again = results(scenario, (1, 1, 1), (5, 6, 5))
    assert first == again != other
    assert results(from_its_file(scenario), (1, 1), (6, 5)) == [other, first]
    assert script(text).target.fingerprint == scenario.target.fingerprint
    assert not caplog.messages


POOLS = """import concurrent.futures, multiprocessing
class Island:
    def __init__(self, x): self.x = x
def double(island): return 2 * island.x
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_finds_the_scripts_helpers_and_its_instances_classes(script, method):
    text = f"""{POOLS}
instances = [Island(10)]
def solve(p, instance, s):
    with multiprocessing.get_context({method!r}).Pool(1) as pool:
        return sum(pool.map(double, [Island(p['x']), instance]))"""
    assert results(script(text, timeout=30), (1, 2)) == [22, 24]


def test_a_pool_finds_a_file_of_a_package(script):
    write("kit/factor.py", "FACTOR = 3")
    write(
        "kit/search.py",
        """import multiprocessing
from .factor import FACTOR
def scaled(x): return FACTOR * x
def solve(p, i, s):
    with multiprocessing.get_context('spawn').Pool(1) as pool:
        return pool.apply(scaled, [p['x']])""",
    )
    scenario = from_its_file(script("solve = max"))
    target = scenario.target.with_spec(function="kit/search.py:solve", timeout=30)
    assert results(type(scenario)(**vars(scenario) | {"target": target}), (2,)) == [6]


def test_pools_that_the_script_has_started_work_too(script):
    text = f"""{POOLS}
pools = [multiprocessing.Pool(1), concurrent.futures.ProcessPoolExecutor(1),
    concurrent.futures.ThreadPoolExecutor(1)]
def solve(p, i, s): return sum(sum(pool.map(double, [Island(p['x'])])) for pool in pools)
solve({{'x': 1}}, None, 0)"""
    try:
        assert results(script(text, True, timeout=30), (1, 2)) == [6, 12]
    finally:
        for pool in sys.modules["__main__"].pools:
            pool.__exit__(None, None, None)


def test_a_c_library_works_with_what_the_script_has_set_in_it(script):
    text = """import ctypes, os, time
library = ctypes.CDLL(None)
library.getenv.restype = ctypes.c_char_p
library.putenv(kept := ctypes.create_string_buffer(b'ONLY_IN_C=40'))
def solve(p, i, s):
    time.sleep(600 * (p['x'] == 3))
    return os._exit(7) if p['x'] == 4 else int(library.getenv(b'ONLY_IN_C')) + p['x']"""
    try:
        scenario = script(text, True, timeout=0.5)
    finally:
        sys.modules["__main__"].library.unsetenv(b"ONLY_IN_C")
    first, late, crashed, last = results(scenario, (1, 3, 4, 2))
    assert (first, late, last) == (41, "timed out after 0.5 s", 42)
    assert crashed == "exit status 7"


def test_a_connection_that_serves_only_the_scripts_thread_works(script):
    text = """import sqlite3
database = sqlite3.connect(':memory:')
def solve(p, i, s): return database.execute('select 2 * ?', [p['x']]).fetchone()[0]"""
    assert results(script(text, True), (1, 2)) == [2, 4]


def test_a_users_c_library_is_watched_and_its_function_is_known_again(script):
    import _ctypes

    write("libmine.so", Path(_ctypes.__file__).read_bytes())
    text = "import ctypes\nmine = ctypes.CDLL('./libmine.so')\ndef solve(p, i, s): return mine"
    assert script(text, True).target.traits.watched_files == ["libmine.so"]
    assert script(text, True).target.fingerprint == script(text, True).target.fingerprint


OPTIONS = """import time
SIZE, RATES, STARTED, READY = 2 * 5, {}, time.time(), False
class Search:
    width = 1
    @staticmethod
    def step(): return 1
def objective(): return 1
def start():
    global READY
    READY = True
"""


def test_what_the_script_has_set_elsewhere_reaches_the_function(script):
    write("options.py", OPTIONS)
    cost = "o.SIZE * o.RATES['a'] * o.Search.width * o.objective() * o.added"
    write("search.py", f"import options as o\ndef cost(): return {cost}")
    text = """import logging, options, search, sys
options.SIZE, options.RATES['a'], options.Search.width, options.added = 2, 3, 5, 7
options.objective = lambda: 11
diary = logging.getLogger('diary')
diary.handlers, diary.level = [logging.FileHandler('diary.log', delay=True)], logging.INFO
def solve(p, i, s):
    diary.info('restarted')
    return search.cost() + sys.getrecursionlimit()"""
    scenario = script(text)
    assert results(scenario) == [2310 + sys.getrecursionlimit()]
    assert Path("diary.log").read_text() == "restarted\n"
    sys.modules["options"].STARTED += 1
    other = script(text.replace("2, 3, 5", "2, 3, 6"))
    assert other.target.fingerprint != scenario.target.fingerprint
    told = what_changed(ingredients_of([scenario]), ingredients_of([other]))
    assert "(changed: the variable options.Search.width)" in told
    script(text + "\noptions.start()", forks=True)
    logging.getLogger("diary").handlers = []


def test_a_file_that_the_script_has_opened_gets_each_line_once(script):
    text = """import ctypes
diary, buffer = open('diary', 'w'), (ctypes.c_double * 3)(1, 2, 3)
diary.write('start ')
def solve(p, i, s):
    buffer[2] += diary.write('run ')
    return buffer[2]"""
    assert results(script(text, True), (1, 2)) == [7, 7]
    sys.modules["__main__"].diary.close()
    assert Path("diary").read_text() == "start run run "


@pytest.mark.parametrize("way", ["globals()[name]", "getattr(sys.modules[__name__], name)"])
def test_a_helper_may_be_found_by_its_name(script, way):
    text = f"""import sys
def swap(): return 3
def solve(p, i, s, name='swap'): return {way}()"""
    scenario = script(text)
    assert results(scenario) == [3]
    assert (
        script(text.replace("return 3", "return 4")).target.fingerprint
        != scenario.target.fingerprint
    )


def test_the_settings_of_a_decorator_and_of_a_function_are_part_of_its_code(script):
    text = """import functools
class Scaled:
    def __init__(self, factor, function):
        functools.update_wrapper(self, function).factor = factor
    def __call__(self): return self.factor
class Dotted(dict): __getattr__ = dict.__getitem__
helper, options = Scaled(2, lambda: 0), Dotted(a=1)
def solve(p, i, s): return helper() * solve.width * options.a
solve.width = 3"""
    texts = text, text, text.replace("(2,", "(4,"), text.replace("= 3", "= 4")
    assert len({script(each, forks=None).target.fingerprint for each in texts}) == 3


CHOICES = """import enum, math, swarmtune
class Move(enum.Enum): SWAP, SHIFT = 1, 2
class Word(enum.StrEnum): A, B = 'a', 'b'
def mine(x): return x
def solve(p, instance, seed):
    assert type(p['word']) is Word and p['depth'] in (None, 'None', 5) and callable(p['round'])
    best = [p['move'] is Move.SHIFT, p['depth'] is None, p['shape'] == (3, 4), p['round'] is mine]
    return 10 - sum(best) + seed % 7 / 100
space = {'move': Move, 'word': list(Word), 'shape': [(1, 2), (3, 4)], 'round': [math.floor, mine],
    'depth': {'values': ['None', 5, None], 'default': 5}}
if __name__ == '__main__':
    result = swarmtune.tune(solve, space, max_runs=250, test_runs=8, workers=1)
    assert solve(result.parameters, None, 0) == 6, result
    print(result.export)
"""


def test_choices_arrive_as_they_were_given_also_in_a_replay(swarmtune):
    export = subprocess.check_output([sys.executable, write("run.py", CHOICES)], text=True).strip()
    assert "run.py:Move.SHIFT" in swarmtune("replay", export, "--yes").err
    loaded = tuning.load(export).parameters
    assert (loaded["depth"], loaded["shape"], loaded["move"]) == (None, (3, 4), "SHIFT")


class Level(enum.IntEnum):
    LOW, HIGH = 1, 9


@pytest.mark.parametrize(
    ("wish", "values"),
    [
        ({"low": 10, "high": 45, "step": 10}, {10, 20, 30, 40}),
        ({"low": 0, "high": 0.3, "step": 0.1}, {0.0, 0.1, 0.2, 0.3}),
        ((10, 30, 10), {10, 20, 30}),
        ((0, 10, 5), {0, 5, 10}),
        ((1, 5, 25), {1, 5, 25}),
        ([0, 100, 5], {0, 100, 5}),
        ((1, 4, "log"), {1, 2, 3, 4}),
        (("int", 1.0, 3.0), {1, 2, 3}),
        ((1, 3, "auto"), {1, 3, "auto"}),
        ([None, 5], {"None", 5}),
        ([1, 9, float("inf")], {1, 9, "inf"}),
        ({1, 9}, {1, 9}),
        (list(Level), {1, 9}),
        ([lambda: 1, lambda: 2], {"lambda", "lambda 2"}),
    ],
)
def test_a_parameter_has_the_values_that_its_writer_means(wish, values):
    wishes, choices = declarations_of({"x": wish})
    scenario = function_scenario(
        max, choices, "max", {}, Settings(parameters={"max": wishes}), None, None
    )
    samples = scenario.space.samples()
    drawn = [next(samples) for _ in range(200)]
    assert {repr(each["x"]) for each in drawn} == set(map(repr, values))
    assert all(scenario.space.complete(scenario.space.coordinates(each)) == each for each in drawn)


def test_a_range_marked_log_is_searched_evenly_in_the_logarithm(script):
    samples = script("solve, space = max, {'x': (0.0001, 1.0, 'log')}").space.samples()
    assert 0.4 < sum(next(samples)["x"] < 0.01 for _ in range(400)) / 400 < 0.6


BEFORE = """RATE, space, instances = 1, {'x': (0, 6)}, [1, 2]
def helper(): return 2
def solve(p, i, s): return RATE * helper()"""


@pytest.mark.parametrize(
    ("old", "new", "options", "told"),
    [
        ("= 1,", "= 3,", {}, "(changed: the variable RATE)"),
        ("return 2", "return 3", {}, "(changed: the function helper)"),
        ("(0, 6)", "(-1, 7)", {}, "changed: the parameter x"),
        ("[1, 2]", "[1, 4]", {}, "(new: the instance 4; gone: the instance 2)"),
        ("[1, 2]", "[2, 1]", {}, "the order of the instances"),
        ("", "", {"timeout": 5}, "(changed: timeout)"),
    ],
)
def test_what_keeps_a_study_from_resuming_is_named(script, old, new, options, told):
    earlier = ingredients_of([script(BEFORE)])
    assert told in what_changed(
        earlier, ingredients_of([script(BEFORE.replace(old, new), **options)])
    )
