"""Single runs of real programs and functions."""

import sys
from pathlib import Path

import pytest

from swarmtune.tuning.execution.runner import Runner
from tests.own_solvers import function, program, run, scenario_of
from tests.support import is_running, write

BURN = "import time\nwhile time.process_time() < 0.3: pass\n"


@pytest.mark.parametrize(
    ("script", "more", "cost"),
    [
        ("print('version 2.1')\nprint(-12.5)\nprint()", "", -12.5),
        ("print('cost2: 1e3.', end='')", "", 1000),
        ("import sys\nprint(7)\nprint('took 3 s', file=sys.stderr)", "", 7),
        ("print('best 9\\nbest 4 in 2 s\\nbye')", "cost_pattern = 'best (\\S+)'", 4),
        ("print('best 4')\nprint('noise\\n' * 10**6)", "cost_pattern = '^best (.*)'", 4),
        ("import sys\nsys.stdout.buffer.write(b'\\xff\\xfe\\r\\n5\\r\\n')", "", 5),
        ("import sys\nprint(len(sys.stdin.read()))", "", 0),
        ("print(3)", "maximise = true", -3),
        ("print(6)\nraise SystemExit(20)", "exit_codes = [10, 20]", 6),
    ],
)
def test_the_cost_is_read_from_the_output(script, more, cost):
    assert program(script, more).cost == cost


@pytest.mark.parametrize(
    ("kind", "code", "reason"),
    [
        (program, "print(1)\nraise SystemExit('no licence')", "exit status 1: no licence"),
        (program, "import os\nos.abort()", "killed by SIGABRT"),
        (program, "print('nan')", "the cost is NaN"),
        (program, "print('-inf')", "the cost is -inf"),
        (program, "print(1e308)", "the cost is 1e+308"),
        (program, "", "printed no cost"),
        (program, "print('cost 5 time 2')", "should hold one number"),
        (program, "print('1,234')", "should hold one number"),
        (function, "return 1 / 0", "ZeroDivisionError: division by zero (solver.py, line 3)"),
        (function, "return float('nan')", "the cost is NaN"),
        (function, "print(3)", "returned None"),
        (function, "return '3'", "returned '3'"),
        (function, "sys.exit(4)", "SystemExit: 4"),
        (function, "os._exit(0)", "exit status 0"),
        (function, "import ctypes\nctypes.string_at(0)", "killed by SIGSEGV"),
        (function, "return (", "cannot load the function: SyntaxError"),
    ],
)
def test_a_run_fails_with_its_reason(kind, code, reason):
    failed = kind(code)
    assert failed.cost is None
    assert reason in failed.failure
    assert str(Path.cwd()) in failed.details


def test_only_the_listed_exit_codes_mean_success():
    assert program("print(6)", "exit_codes = [10, 20]").failure.endswith("exit_codes lacks")


@pytest.mark.parametrize("kind", [program, function])
@pytest.mark.parametrize(
    ("crashes", "more", "tries", "cost"),
    [(1, "", 2, 5), (9, "", 2, None), (1, "retries = 0", 1, None), (3, "retries = 5", 4, 5)],
)
def test_a_failure_is_tried_again(kind, crashes, more, tries, cost):
    code = f"open('tries', 'a').write('x')\nassert len(open('tries').read()) > {crashes}\n"
    assert kind(code + ("print(5)" if kind is program else "return 5"), more).cost == cost
    assert len(Path("tries").read_text()) == tries


@pytest.mark.parametrize(
    ("printed", "more", "cost"),
    [
        ("1\n2\n", "", None),
        ("best: 125\nbest: 11", "", 125),
        ("o 9\no 4\nc restart 17\n", "cost_pattern = '^o (.*)'", 4),
        ("Best cost = 7\r\nrestart 2\r\n", "", 7),
        ("100\nreading file 3\n", "", None),
        ("", "", None),
    ],
)
def test_a_program_stopped_at_its_time_out_counts_with_its_last_cost(printed, more, cost):
    write("printed", printed)
    write("solver.sh", "echo >> tries; cat printed; sleep 600")
    stopped = run(scenario_of(f"command = 'sh solver.sh {{x}} {{seed}}'\ntimeout = 1\n{more}"))
    assert (stopped.cost, stopped.timed_out) == (cost, True)
    advice = printed and "; to count a cost in its output, give a cost_pattern"
    assert stopped.failure == (None if cost else f"timed out after 1 s{advice}")
    assert Path("tries").read_text() == "\n"


def test_compiling_in_a_processs_first_run_is_no_time_out():
    write(
        "solver.py",
        """import functools, time
@functools.cache
def compiled():
    until = time.process_time() + 0.7
    while time.process_time() < until: pass
def solve(values, instance, seed):
    compiled()
    time.sleep(values['x'])
    return 1""",
    )
    scenario = scenario_of("function = 'solver.py:solve'\ntimeout = 0.5")
    jobs = [scenario.job({"x": x}, scenario.training[0], 5) for x in (0, 600, 0)]
    first, stuck, restarted = (run for _, run in Runner(1).stream(jobs))
    assert (first.cost, stuck.cost, restarted.cost) == (1, None, 1)
    assert first.cpu_seconds < 0.5


def test_values_reach_the_program_as_single_words_and_no_shell_sees_them():
    hostile = "a b; touch ran $(touch ran) {seed} 'q"
    write("my data é/-1 $x.txt", "1")
    write("solver.py", "import sys\nopen('words', 'w').write(repr(sys.argv[1:]))\nprint(1)")
    scenario = scenario_of(
        "command = '{python} solver.py {instance} -d {depth} --t={text} {{x}} {parameters}'",
        f"""text = "{hostile}"\ndepth = {{ low = 1, high = 5, when = "tiny > 1" }}
        tiny = {{ low = 0, high = 1e-6, default = 1e-7 }}\nflag = true
        short = {{ type = "integer", low = 1, high = 3, switch = "-s" }}
        bare = {{ values = [""], switch = "" }}""",
        "instances = ['my data é']",
    )
    assert run(scenario).cost == 1
    words = [
        "my data é/-1 $x.txt",
        f"--t={hostile}",
        "{x}",
        "--tiny",
        "0.0000001",
        "--flag",
        "true",
    ]
    assert Path("words").read_text() == repr([*words, "-s2"])
    assert not Path("ran").exists()


@pytest.mark.parametrize("waits", ["child.wait()", "child.stdout.read()"])
def test_cpu_time_includes_that_of_children_and_no_sleep(waits):
    start = f"child = subprocess.Popen([sys.executable, '-c', {BURN!r}], stdout=-1)"
    assert program(f"import subprocess, sys\n{start}\n{waits}\nprint(1)").cpu_seconds >= 0.3
    assert function(f"import subprocess\n{start}\nreturn child.wait()").cpu_seconds >= 0.3
    assert function("time.sleep(0.3)\nreturn 1").cpu_seconds < 0.1


def test_a_functions_cpu_time_includes_that_of_workers_which_are_still_alive():
    write("worker.py", BURN + "print(flush=True)\ntime.sleep(600)")
    start = "worker = subprocess.Popen([sys.executable, 'worker.py'], stdout=-1)"
    assert (
        function(f"import subprocess\n{start}\nreturn worker.stdout.read(1)[0]").cpu_seconds > 0.25
    )


STUBBORN = """import signal, subprocess, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
children = [subprocess.Popen(['sleep', '600'], start_new_session=apart) for apart in (0, 1)]
open('children', 'w').write(' '.join(str(child.pid) for child in children))
"""


@pytest.mark.parametrize("kind", [program, function])
def test_a_time_out_ends_every_descendant(kind):
    assert kind(STUBBORN + "time.sleep(600)", "timeout = 3").failure == "timed out after 3 s"
    assert not any(map(is_running, Path("children").read_text().split()))


def test_what_a_finished_program_leaves_running_is_ended():
    assert program(STUBBORN + "print(2)").cost == 2
    assert not any(map(is_running, Path("children").read_text().split()))


@pytest.mark.parametrize("kind", [program, function])
def test_endless_output_is_not_kept(kind):
    flood = """import os, psutil
for _ in range(400): os.write(1, b'x' * 2**20)
ours = [each for each in psutil.Process().parents() if 'import serve' in str(each.cmdline())]
open('peak', 'w').write(str(max(each.memory_info().rss for each in ours)))
raise SystemExit(1)"""
    assert len(kind(flood).details) < 2000
    assert int(Path("peak").read_text()) < 100 * 2**20


def test_functions_run_side_by_side_as_forks_of_templates_that_last():
    write(
        "solver.py",
        """import os, pathlib, time
def solve(values, instance, seed):
    pathlib.Path(f'{os.getppid()}.here').touch()
    while len(list(pathlib.Path().glob('*.here'))) < 2:  # Alone, it would time out.
        time.sleep(0.01)
    return os.getppid()""",
    )
    scenario = scenario_of("function = 'solver.py:solve'\ntimeout = 60")
    jobs = [scenario.job(scenario.default, scenario.training[0], seed) for seed in range(20)]
    processes = {int(run.cost) for _, run in Runner(2).stream(jobs)}
    assert len(processes) == 2
    assert not any(map(is_running, processes))


def test_a_function_that_crashed_is_started_again_and_global_generators_are_seeded():
    write("package/__init__.py", "")
    write(
        "package/algorithms.py",
        """import os, random, numpy
def solve(values, instance, seed):
    return os.abort() if values['x'] else random.random() + numpy.random.random()""",
    )
    scenario = scenario_of("function = 'package.algorithms:solve'")
    jobs = [scenario.job({"x": x}, scenario.training[0], 5) for x in (0, 0, 1, 0)]
    first, second, crashed, third = (run.cost for _, run in Runner(1).stream(jobs))
    assert crashed is None
    assert first == second == third is not None
    assert "package/algorithms.py" in scenario.target.traits.watched_files


def test_the_code_that_a_wrapper_draws_on_is_watched_and_its_log_is_not():
    write("run.sh", '#!/bin/sh\n# See notes.py\npython3 "$HERE/src/solver.py" >> calls.log')
    write("src/solver.py", '"""See notes.py"""\nimport json\nfrom parts import moves')
    for name in ("src/parts/moves.py", "notes.py", "calls.log", "model.bin", "base.yaml"):
        write(name, "")
    command = f"command = '{sys.executable} run.sh --log calls.log --config=base.yaml {{x}}'"
    scenario = scenario_of(f"{command}\nfiles = ['*.bin']")
    watched = {"run.sh", "src/solver.py", "src/parts/moves.py", "model.bin", "base.yaml"}
    assert set(scenario.target.traits.watched_files) == watched
    write("src/parts/moves.py", "STEP = 2")
    assert (
        scenario_of(f"{command}\nfiles = ['*.bin']").target.fingerprint
        != scenario.target.fingerprint
    )


def test_an_inactive_parameter_leaves_the_rest_of_a_script():
    parameters = "x = [1, 9]\ny = { low = 1, high = 9, when = 'x > 8' }"
    scenario = scenario_of("""command = 'sh -c "echo {x}{y} | tail -1"'""", parameters)
    assert (run(scenario).cost, run(scenario, {"x": 9, "y": 2}).cost) == (5, 92)


def test_a_pasted_no_break_space_parts_words_unless_it_is_quoted():
    scenario = scenario_of("command = 'solve\xa0{x} \"a\xa0b\" {seed}'")
    assert scenario.target.traits.spec["command"] == ["solve", "{x}", "a\xa0b", "{seed}"]


def test_on_windows_an_own_solver_is_refused_with_advice(monkeypatch):
    scenario = scenario_of("command = 'solve {x} {seed}'")
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(ValueError, match="on Windows, use WSL"):
        run(scenario)


def test_an_edit_during_a_study_stops_it():
    with pytest.raises(RuntimeError, match=r"solver\.py has changed while"):
        program("open(__file__, 'a').write('#')\nprint(1)")


@pytest.mark.parametrize(
    ("solver", "top", "message"),
    [
        ("command = 'solve {x} | tail'", "", "line 3: .*without a shell"),
        ("command = 'OMP=1 solve {x}'", "", "write env before OMP=1"),
        ("command = 'solve {y}'", "", "unknown placeholder 'y'"),
        ("command = 'solve'", "", "never passes x"),
        ("command = 'solve \"{x}'", "", "no closing quotation"),
        ("command = ''", "", "the command is empty"),
        ("command = 'solve {x}'", "instances = ['a']", "lacks {instance}"),
        ("command = 'solve {x} {instance}'", "instances = ['a.txt']", "no file or folder"),
        ("command = 'solve {x}'\ncost_pattern = '('", "", "line 4: cost_pattern is not a regular"),
        ("command = 'solve {x}'\ntimout = 1", "", "did you mean 'timeout'"),
        ("command = 'solve {x}'", "evaluations = 100", "line 1: evaluations is for the built-in"),
        ("function = 'solve'", "", "file.py:name"),
        ("function = 'absent.py:solve'", "", "there is no file"),
        ("command = 'solve {x}'\nretries = -1", "", "line 4: solver.own.retries: should be"),
        ("command = 'solve {x}'\nexit_codes = [256]", "", "line 4: solver.own.exit_codes"),
        ("function = 'a:b'\nexit_codes = [1]", "", "line 4: exit_codes is for a command"),
        ("command = 'solve {x}'\ntimeout = 0", "", "line 4: solver.own.timeout: should be"),
        ("command = 'solve {x}'\nprotocol = 'irace'", "", "line 4: protocol is "),
        ("function = 'a:b'\ncost_pattern = '(.)'", "", "line 4: cost_pattern is for a command"),
        ("function = 'a:b'\ncommand = 'solve {x}'", "", "either a command or a function"),
        ("command = 'solve {x}'\n[solver.idle]\ncomand = 'a'", "solvers = ['own']", "'command'"),
        ("timeout = 1", "", "either a command or a function"),
    ],
)
def test_a_mistake_in_the_solver_is_named(solver, top, message):
    with pytest.raises(ValueError, match=f"^study.toml.*{message}"):
        scenario_of(solver, top=top)
