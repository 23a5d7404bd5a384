"""What a program reads and writes beside its command line, and how much memory it may take."""

import itertools
import json
import subprocess
from pathlib import Path

import pytest

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.scenario.identity import definition_of
from swarmtune.tuning.scenario.inputs.irace.building import read_scenario
from swarmtune.tuning.text.paths import files_for, files_in
from tests.own_solvers import function, program, run, scenario_of
from tests.support import write

PARAMETERS = """x = { low = 1, high = 9, default = 4 }\nword = "a b"\nflag = true
deep = { low = 1, high = 5, when = "x > 8" }"""


def shell(script, arguments="{x}", more="", parameters="x = [1, 9]", top=""):
    write("solver.sh", script)
    return scenario_of(f"command = 'sh solver.sh {arguments} {{seed}}'\n{more}", parameters, top)


def test_parameters_come_as_lines_of_a_file():
    assert run(shell('cp "$1" seen; echo 1', "{config}", "", PARAMETERS)).cost == 1
    assert Path("seen").read_text() == "x = 4\nword = a b\nflag = true\n"


def test_a_template_is_filled_in_and_otherwise_left_as_it_is():
    template = b'{\r\n "d": {deep},\r\n "in": {"x": {x}, "w": "{word} ${HOME} \xe9"}, "s": {seed}}'
    write("base.json.tmpl", template)
    more = "config_template = 'base.json.tmpl'"
    scenario = shell('cp "$1" .; echo $3 > rest; echo 1', "{config} {parameters}", more, PARAMETERS)
    expected = {"in": {"x": 4, "w": "a b ${HOME} é"}, "s": run(scenario).seed}
    assert json.loads(Path("base.json").read_text("latin-1")) == expected
    assert Path("base.json").read_bytes().startswith(b"{\r\n")
    assert Path("rest").read_text() == "true\n"
    assert "base.json.tmpl" in scenario.target.traits.watched_files


def test_a_parameter_may_have_the_name_of_a_runs_file():
    assert run(shell("echo $1", "{config}", parameters="config = [2, 2.5]")).cost == 2.25


def test_each_run_has_an_empty_folder_that_goes_with_it():
    script = 'echo "$1" >> folders; ls "$1" | wc -l > "$1/../n"; touch "$1/a"; cat "$1/../n"'
    scenario = shell(script, "{scratch} {x}")
    assert [run(scenario).cost, run(scenario).cost] == [0, 0]
    folders = set(Path("folders").read_text().splitlines())
    assert len(folders) == 2
    assert not any(Path(folder).parent.exists() for folder in folders)


@pytest.mark.parametrize(
    ("script", "more", "cost"),
    [
        ("echo banner; echo best 3 >&2", "cost_pattern = 'best (.*)'", 3),
        ("echo best 2; echo best 3 >&2", "cost_pattern = 'best (.*)'", 2),
        ("printf 'best 30\\nbest 2' >&2; sleep 9", "cost_pattern = 'best (.*)'\ntimeout = 0.5", 30),
        ("echo 7 >&2", "", "for one on standard error, give a cost_pattern"),
        ('echo 1; echo 6 > "$1/r"', "cost_file = '{scratch}/r'", 6),
        ("echo 'c 8\nbye' > r$2", "cost_file = 'r{x}'\ncost_pattern = 'c (.*)'", 8),
        ("echo bye >> log", "cost_file = 'log'\ncost_pattern = 'c (.*)'", "nothing in log matches"),
        ("echo c 4 >> log", "cost_file = 'log'\ncost_pattern = 'c (.*)'", 4),
        ("echo c 5 > log", "cost_file = 'log'\ncost_pattern = 'c (.*)'", 5),
        ("echo 1", "cost_file = 'old.txt'", "it did not write old.txt"),
    ],
)
def test_the_cost_may_be_on_standard_error_or_in_a_file(script, more, cost):
    write("log", "c 5\n")
    written = write("old.txt", "5").stat().st_mtime_ns
    done = run(shell(script, "{scratch} {x}", more))
    assert done.cost == cost if isinstance(cost, int) else cost in done.failure
    assert Path("old.txt").stat().st_mtime_ns == written


def test_runs_that_share_a_cost_file_take_turns():
    scenario = shell("echo $2 > result; sleep 0.05", more="cost_file = 'result'")
    jobs = [scenario.job(scenario.default, scenario.training[0], seed) for seed in range(6)]
    assert all(done.cost == job.seed for job, done in Runner(4).stream(jobs))


def test_irace_runs_that_share_both_ids_take_turns_and_a_runner_needs_no_first_line():
    runner = """echo $3 > c$1-$2.out; touch here$1
until [ $(ls here* | wc -l) -gt 1 ]; do sleep 0.01; done  # The other configuration need not wait.
sleep 0.05; cat c$1-$2.out"""
    write("target-runner", runner).chmod(0o755)
    write("parameters.txt", 'x "--x " i (1, 9)')
    write("train.txt", "a")
    settings = "trainInstancesFile = 'train.txt'\nmaxExperiments = 50\ntargetRunnerTimeout = 20"
    scenario = read_scenario(write("scenario.txt", settings), {}, None)[0]
    pairs = itertools.product((1, 2), range(4))
    jobs = [scenario.job({"x": x}, scenario.training[0], seed) for x, seed in pairs]
    assert all(done.cost == job.seed for job, done in Runner(4).stream(jobs))


@pytest.mark.parametrize("kind", [program, function])
@pytest.mark.parametrize(("megabytes", "then"), [(10, ""), (150, ""), (150, "time.sleep(600)")])
def test_a_run_that_needs_too_much_memory_fails_once(kind, megabytes, then):
    code = (
        f"import time\nopen('tries', 'a').write('x')\nheld = b'x' * ({megabytes} << 20)\n{then}\n"
    )
    done = kind(code + ("print(1)" if kind is program else "return 1"), "memory_limit = '0.1 GiB'")
    assert done.failure == (None if megabytes == 10 else "it needed more memory than memory_limit")
    assert Path("tries").read_text() == "x"


def test_the_output_of_each_try_is_kept_and_is_no_instance():
    script = 'seq 99999; echo oops >&2; echo tour > "$2/t"; [ -e once ] || { touch once; exit 1; }'
    write("data/a", "1")
    settings = "{instance} {scratch} {config}", "keep_output = 'data/out'"
    scenario = shell(script, *settings, top="instances = ['data']")
    assert run(scenario).cost == 99999
    first, second = sorted(Path("data/out/own").iterdir())
    assert second.name == f"{first.name}-try2"
    assert len((first / "output.txt").read_text().split()) == 99999
    kept = {name: (second / name).read_text() for name in ("errors.txt", "scratch/t")}
    assert kept == {"errors.txt": "oops\n", "scratch/t": "tour\n"}
    assert (second / "config/config.txt").read_text() == "x = 5\n"
    assert "sh solver.sh data/a" in (second / "swarmtune-call.txt").read_text()
    again = shell(script, settings[0], top="instances = ['data']")
    assert definition_of(again) == definition_of(scenario)
    assert "keep_output" not in scenario.target.traits.spec


def test_what_a_function_prints_is_kept():
    assert function("print('restarted')\nreturn 1", "keep_output = 'out'").cost == 1
    assert [each.read_text() for each in Path("out").rglob("output.txt")] == ["restarted\n"]
    write("file", "")
    with pytest.raises(RuntimeError, match=r"cannot use .*file/own.*: Not a directory"):
        function("return 1", "keep_output = 'file'")


def test_our_own_files_are_never_listed():
    for name in ("a.db", "mlflow.db", "mlruns/1/x", "r/mlflow.lock", "r/artifacts/p", "r/mine"):
        write(name, "")
    for name in ("ledger.log", "1f/report.html"):
        write(f"r/studies/s/{name}", "")
    assert files_in(Path()) == files_for("**/*", Path()) == [Path("a.db"), Path("r/mine")]
    assert files_for("*.db", Path()) == [Path("a.db")]


def test_a_study_resumes_whatever_its_solver_writes(swarmtune):
    for name in ("a.txt", "b.txt", "c.txt"):
        write(f"data/{name}", name)
    script = 'echo > "$1.found"; mkdir -p logs; echo > logs/$3; echo $2 | tee result.yaml'
    top = "instances = ['[dl]*/*']\nmax_runs = 12\ntest_runs = 2"
    shell(script, "{instance} {x} {seed} result.yaml", top=top)
    first, second = (swarmtune("study", "study.toml", "--json") for _ in range(2))
    assert first.export == second.export
    tested = json.loads(second.export.read_text())["instances"]
    assert sorted(each["name"] for each in tested) == ["a", "b", "c"]
    for words in ("a.txt.found, b.txt.found", "writes result.yaml"):
        assert words in " ".join(second.err.split())
    assert "new attempt" not in second.err
    write("data/d.txt", "4")
    assert "(new: the instance d)" in swarmtune("study", "study.toml").err


def test_files_that_may_be_instances_or_outputs_are_not_dropped_for_their_suffix():
    for name in ("day1.log", "day2.log", "index.csv"):
        write(f"data/{name}", name)
    with pytest.raises(ValueError, match=r'"data/\*\.csv", "data/\*\.log", or both'):
        shell("echo $2", "{instance} {x} {seed}", top="instances = ['data']")
    scenario = shell(
        "echo $2", "{instance} {x} {seed}", top="instances = ['data/*.log', 'data/*.csv']"
    )
    assert len(scenario.instances) == 3


def test_an_instance_that_arrives_during_a_study_is_one_in_the_next(swarmtune):
    write("data/a.txt", "1")
    script = "touch started; until [ -e data/b.txt ]; do sleep 0.01; done; echo $2"
    keys = {"top": "instances = ['data']\nmax_runs = 4\ntest_runs = 1"}
    shell(script, "{instance} {x} {seed}", **keys)
    copying = subprocess.Popen(
        "until [ -e started ]; do sleep .1; done; echo >data/b.txt", shell=True
    )
    swarmtune("study", "study.toml")
    copying.wait()
    assert len(shell(script, "{instance} {x} {seed}", **keys).instances) == 2


@pytest.mark.parametrize(
    ("arguments", "more", "message"),
    [
        ("{x}", "config_template = 'empty'", "the command needs {config}"),
        ("{config}", "config_template = 'absent'", "there is no text file .*absent"),
        ("{config}", "config_template = 'empty'", "never passes x; add {x} to empty"),
        ("{x}", "cost_file = '{scratch}/r'", "never passes that"),
        ("{x}", "cost_file = '{y}'", "unknown placeholder 'y'"),
        ("{x}", "memory_limit = '4'", "line 4: memory_limit must be from 32MB"),
    ],
)
def test_a_mistake_about_a_runs_files_is_named(arguments, more, message):
    write("empty", "")
    with pytest.raises(ValueError, match=f"^study.toml.*{message}"):
        shell("", arguments, more)
