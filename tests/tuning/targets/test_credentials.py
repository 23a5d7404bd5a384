"""Studies whose commands, instances and errors hold secrets. All here are made up."""

import json
import os
import re
from pathlib import Path

import pytest

import swarmtune as package
from swarmtune.tuning.targets.commands.template import ProgramSpec
from swarmtune.tuning.targets.own.credentials import with_secrets
from swarmtune.tuning.text.masking import hidden, variable_for
from tests.own_solvers import function, program, run, scenario_of
from tests.support import ROOT, write

pytestmark = pytest.mark.long

SOLVER = """
echo "$2 $4 $5" >> "$0.received"
[ $6 -gt 70 ] && { echo "$2 and $SERVICE_TOKEN were refused" >&2; exit 1; }
echo $6
"""
STUDY = """
max_runs = 20
instances = [{ url = "https://host/a?token=HUSH-one" }, { url = "https://host/a?token=HUSH-two" }]
[solver.mine]
command = "sh solver.sh --password HUSH-{{word}} --db mysql://me:HUSH/db@host {instance} {x}"
deterministic = true
keep_output = "kept"
[parameters.mine]
x = { low = 1, high = 100, default = 60 }
"""


def leaks(*folders):
    files = [path for folder in folders for path in Path(folder).rglob("*") if path.is_file()]
    assert files
    return [path for path in files if b"HUSH" in path.read_bytes()]


def received():
    """What the solver has been given since the last look."""
    log = Path("solver.sh.received")
    lines = set(log.read_text().splitlines())
    log.unlink()
    return lines


def test_a_programs_secrets_reach_it_and_nothing_else(swarmtune, monkeypatch):
    monkeypatch.setenv("SERVICE_TOKEN", "HUSH-inherited")
    write("solver.sh", SOLVER)
    study = write("study.toml", STUDY)
    done = swarmtune("study", study, "--json")
    real = received()
    assert len(real) == 2
    assert all(line.startswith("HUSH-{word} mysql://me:HUSH/db@host ") for line in real)
    assert "HUSH" not in done.out + done.err
    assert leaks("mlruns") == []
    assert {path.name for path in leaks("kept")} == {"errors.txt"}  # The solver's own stream.
    assert "*** and *** were refused" in done.export.with_name("runs.csv").read_text()
    assert len({each["name"] for each in json.loads(done.export.read_text())["instances"]}) == 2

    replayed = swarmtune("replay", done.export, "--yes")
    assert "HUSH" not in replayed.out + replayed.err
    assert received() == real

    study.write_text(STUDY.replace("HUSH/db", "HUSH/renewed"))
    swarmtune("replay", done.export, "--yes")
    assert received() == {line.replace("/db", "/renewed") for line in real}

    study.unlink()
    secrets = ["HUSH-{{word}}", "HUSH/db", "HUSH-one", "HUSH-two"]
    said = swarmtune("replay", done.export, "--yes", status=2).err.partition("error:")[2]
    assert re.findall(r"SWARMTUNE_\w+", said) == [*map(variable_for, secrets)]
    comparison = "compare", done.export, f"{done.export}", "--yes", "--output", "compared"
    assert "Set each of these variables" in swarmtune(*comparison, status=2).err
    assert not Path("solver.sh.received").exists()

    for secret in secrets:
        monkeypatch.setenv(variable_for(secret), secret.format())
    swarmtune("replay", done.export, "--yes")
    assert received() == real


def test_an_export_that_holds_its_secrets_replays_as_it_is(swarmtune):
    write("solver.sh", SOLVER)
    export = swarmtune("study", write("study.toml", STUDY), "--json").export
    real, text = received(), export.read_text()
    for secret in ("HUSH-{{word}}", "HUSH/db", "HUSH-one", "HUSH-two"):
        text = text.replace(f"***{variable_for(secret)}***", secret)
    Path("study.toml").unlink()
    assert "HUSH" not in swarmtune("replay", write("old.json", text), "--yes").err
    assert received() == real
    # Whoever is yet to trust it sees every word.
    assert "HUSH/db" in swarmtune("replay", "old.json", status=2).err
    with pytest.raises(package.InputError, match="HUSH/db"):
        package.compare("old.json", "old.json")


def test_a_scenarios_secrets_are_taken_from_its_file():
    write("scenario.txt", "algo = ./wrapper --password HUSH-word\n")
    real = ["./wrapper", "--password", "HUSH-word"]
    assert with_secrets(ProgramSpec(command=hidden(real)), Path()).command == real


def fetch(parameters, instance, seed):
    password = re.search("me:(.*)@", instance)[1]
    if parameters["x"] > 70 or password not in ("HUSH-login", "HUSH-renewed"):
        raise ConnectionError(f"{password} and {os.environ.get('SERVICE_TOKEN')} were refused")
    return parameters["x"]


def test_a_functions_instances_get_their_password_from_the_environment(swarmtune, monkeypatch):
    monkeypatch.setenv("SERVICE_TOKEN", "HUSH-inherited")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # A replay loads this file.
    space = {"x": {"low": 1, "high": 100, "default": 60}}
    instances = [f"https://me:HUSH-login@host/{number}" for number in range(3)]
    result = package.tune(fetch, space, instances, max_runs=20, workers=1)
    assert result.runs.failure.str.contains("*** and *** were refused", regex=False).any()
    assert set(result.runs.instance) == {each.replace("HUSH-login", "***") for each in instances}
    assert leaks("mlruns") == []
    result.replay()
    variable = variable_for("HUSH-login")
    assert variable in swarmtune("replay", result.export, "--yes", status=2).err
    for name, value in [("ANY_PASSWORD", "HUSH-login"), (variable, "HUSH-renewed")]:
        monkeypatch.setenv(name, value)
        assert "gave the same cost" in swarmtune("replay", result.export, "--yes").out


@pytest.mark.parametrize("length", [60, 180, 280, 465])
def test_a_message_that_is_cut_keeps_no_half_of_a_secret(monkeypatch, length):
    monkeypatch.setenv("SERVICE_TOKEN", "HUSH" * 10)
    secret, filling = "os.environ['SERVICE_TOKEN']", f"'.' * {length}"
    runs = [
        program(f"import os, sys; sys.exit({secret} + {filling})"),
        program(f"import os; print({secret} + {filling})"),
        function(f"raise OSError({filling} + {secret})"),
        function(f"return {filling} + {secret}"),
    ]
    for each in runs:
        assert each.failure
        assert "HUSH" not in each.failure + each.details


def test_a_tuned_parameter_is_no_secret_whatever_its_name():
    command = "command = 'false --token {token} --sort-key {key}'\ndeterministic = true"
    scenario = scenario_of(command, "token = ['whitespace', 'comma']\nkey = ['DEADLINE', 'COST']")
    assert "false --token whitespace --sort-key DEADLINE" in run(scenario).details


def test_errors_and_warnings_are_masked(swarmtune):
    address = "https://me:HUSH@host/a.txt"
    with pytest.raises(package.InputError, match=r"me:\*\*\*@host"):
        package.tune("dpso", instances=[address])
    assert "me:***@host" in swarmtune("solve", "dpso", address, status=2).err
    study = write("study.toml", f"login {address}\nsolvers = ['none']")
    assert "warning: 'login https://me:***@host/a.txt'" in swarmtune("study", study, status=2).err
