"""`options_file`, `requires`, `reads`, `--timeout` and `--set`, for any own solver."""

import os
from pathlib import Path

import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.overrides import overridden
from swarmtune.tuning.scenario.inputs.study_file import read_settings
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.replay import replayer_of
from tests.own_solvers import scenario_of
from tests.support import write

SPACE = """
rate = { low = 0.0, high = 1.0, default = 0.5 }
fast = { values = [true, false], default = true }
depth = { low = 1, high = 9, default = 3, when = "!fast" }
"""
FUNCTION = "function = 'solver.py:solve'\n"
SLOW = {"rate": 0.25, "fast": False, "depth": 7}


@pytest.fixture(autouse=True)
def _files(_in_a_scratch_folder):
    write("solver.py", "def solve(values, instance, seed):\n    return 0\n")
    write("mine.ini", "[a]\nseed={seed}\nrate={rate}\n{fast?quick}\ndepth={depth}\n")


@pytest.mark.parametrize(
    ("solver", "default", "slow"),
    [
        (FUNCTION, "rate = 0.5\nfast = true\n", "rate = 0.25\nfast = false\ndepth = 7\n"),
        (
            FUNCTION + 'options_template = "{fast?go}\\n{parameters}\\n"',
            "go\nrate = 0.5\n",
            "rate = 0.25\ndepth = 7\n",
        ),
        (
            FUNCTION + 'options_template = "r {rate!=0.5}\\nd {depth!=3}\\nf {fast!=false}\\n"',
            "f true\n",
            "r 0.25\nd 7\n",
        ),
        (
            "command = 'run -s {seed} -d {depth} -q {parameters}'",
            "--rate 0.5 --fast true\n",
            "-d 7 --rate 0.25 --fast false\n",
        ),
        (
            "command = 'run {seed} {config}'",
            "rate = 0.5\nfast = true\n",
            "rate = 0.25\nfast = false\ndepth = 7\n",
        ),
        (
            "command = 'run {config}'\nconfig_template = 'mine.ini'",
            "[a]\nrate=0.5\nquick\n",
            "[a]\nrate=0.25\ndepth=7\n",
        ),
    ],
)
def test_the_options_take_the_form_that_the_solver_reads(solver, default, slow):
    scenario = scenario_of(f"{solver}\noptions_file = 'options.txt'", SPACE)
    assert (scenario.target.options(scenario.default), scenario.target.options(SLOW)) == (
        default,
        slow,
    )
    assert (
        scenario.target.fingerprint
        == scenario_of(solver.partition("options_")[0], SPACE).target.fingerprint
    )


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("options_file = '../up.txt'", "line 4: options_file is a plain name"),
        ("options_template = '{parameters}'", "give an options_file"),
        ("options_file = 'a'\noptions_template = '{rate} {fast}'", "line 5: .* lacks depth"),
        ("options_file = 'a'\noptions_template = '{rat} {parameters}'", "did you mean 'rate'"),
        ("versions = { numpy = '1' }", "unknown key"),
    ],
)
def test_a_faulty_key_is_refused_at_its_line(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        scenario_of(FUNCTION + keys, SPACE)


def test_another_version_of_a_requirement_is_another_solver(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}")
    solver = FUNCTION + "requires = { engine = 'build it', numpy = 'pip install numpy' }"
    write("bin/engine", "old").chmod(0o755)
    old = scenario_of(solver)
    assert old.target.refusal(old.training[0]) is None
    write("bin/engine", "new")
    assert scenario_of(solver).target.fingerprint != old.target.fingerprint
    assert "its version of engine is" in old.target.refusal(old.training[0])
    (change,) = replayer_of(old.target).refreshed()[1]
    assert change.startswith("version of engine is")
    Path("bin/engine").unlink()
    with pytest.raises(InputError, match="engine is not installed; to get it: build it"):
        replayer_of(old.target).refreshed()


def test_only_files_that_the_solver_reads_are_instances():
    for name in ("a.cnf", "B.CNF", "c.cnf.xz"):
        write(f"data/{name}", name)
    solver = FUNCTION + "reads = '*.cnf'"
    scenario = scenario_of(solver, top="instances = ['data']")
    assert [instance.name for instance in scenario.instances] == ["a.cnf", "B.CNF"]
    with pytest.raises(InputError, match=r"reads \*\.cnf, and there is only c\.cnf\.xz"):
        scenario_of(solver, top="instances = ['data/c.cnf.xz']")
    with pytest.raises(InputError, match="there is no file or folder date"):
        scenario_of(solver, top="instances = ['date']")


def test_flags_replace_the_timeout_and_fix_a_parameter():
    scenario_of(FUNCTION + "timeout = 5", SPACE)
    settings, _ = read_settings("study.toml")
    changed = overridden(settings, "2m", ["depth=20", "rate = high"])
    assert changed.solver["own"]["timeout"] == 120
    assert changed.parameters["own"]["depth"] == {"when": "!fast", "values": [20], "default": 20}
    assert changed.parameters["own"]["rate"] == {"values": ["high"], "default": "high"}
    for assignment, complaint in (("dept=1", "did you mean 'depth'"), ("depth", "NAME=VALUE")):
        with pytest.raises(InputError, match=complaint):
            overridden(settings, None, [assignment])
    with pytest.raises(InputError, match=r"with a \[solver\.NAME\]"):
        overridden(Settings(), "5", [])


def test_a_solvers_program_does_not_hide_the_study_of_its_name(swarmtune):
    write("quickstart", b"\x7fELF\0\0\0").chmod(0o755)
    assert read_settings("quickstart")[0].name == "quickstart"
    assert "[solver.NAME]" in swarmtune("study", "quickstart", "--timeout", "5", status=2).err


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("^LIMIT", r"b\.txt, line 3, `LIMIT 4`: it has no limits$"), ("(", "no regular expression")],
)
def test_a_file_that_the_solver_would_misread_is_refused_with_its_line(pattern, message):
    write("empty.txt", "")
    write("a.txt", "NO LIMIT")
    write("b.txt", "1\n\nLIMIT 4\n2")
    solver = f"{FUNCTION}refuses = {{ 'it has no limits' = '{pattern}' }}"
    with pytest.raises(InputError, match=message):
        scenario_of(solver, SPACE, top="instances = ['empty.txt', 'a.txt', 7]\nunseen = ['b.txt']")
