import contextlib
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.cli.arguments import parse
from swarmtune.tuning.cli.study import _scenarios
from swarmtune.tuning.scenario.identity import definition_of
from swarmtune.tuning.scenario.inputs.irace.keys import FLAGS
from tests.tuning.scenario.test_irace import command_of, scenario_of, set_up


def from_command_line(line):
    (scenario,), workers = _scenarios(parse(["study", *line.split()]))
    return scenario, workers


def test_every_flag_of_irace_stands_for_its_key():
    script = "write.table(irace:::.irace.params.def[c('name', 'short', 'long')], quote = FALSE)"
    if not shutil.which("Rscript"):
        pytest.skip("needs irace, for R")
    listed = subprocess.run(["Rscript", "-e", script], text=True, capture_output=True)
    if listed.returncode:
        pytest.skip("needs irace, for R")
    rows = [line.split()[1:] for line in listed.stdout.splitlines()[1:]]
    theirs = {flag: key for key, *flags in rows if key[0] != "." for flag in flags}
    assert theirs.pop("--seed") == "seed"
    assert (theirs.pop("--capping"), theirs.pop("--max-time")) == ("capping", "maxTime")
    assert len(theirs) > 50
    assert {flag: FLAGS.get(flag) for flag in theirs} == theirs


def test_no_flag_of_irace_takes_the_place_of_ours_or_shows_among_them(swarmtune, capsys):
    listed = swarmtune("study", "--zzz", status=2).err.partition("choose from ")[2]
    ours = set(listed.partition(";")[0].split(", "))
    assert {"--seed", "--instances", "--test-runs"} <= ours
    assert not ours & FLAGS.keys()
    with pytest.raises(SystemExit):
        parse(["study", "--help"])
    assert "--max-experiments" not in capsys.readouterr().out


def test_a_flag_overrides_its_key():
    keys = "maxExperiments = 90; digits = 2; seed = -7; configurationsFile = ''; boundMax = 3"
    expected = definition_of(scenario_of(scenario=keys))
    set_up(scenario="maxTime = 100")
    flags = "--max-experiments 90 --digits=2 --seed -7 --configurations-file= --max-time 0 -q"
    for scenario in ("scenario.txt", "-s scenario.txt", ""):
        made, workers = from_command_line(f"{flags} {scenario} --parallel 3 --bound-max 3")
        assert (definition_of(made), workers) == (expected, 3)
    assert from_command_line(f"{flags} --max-runs 50")[0].settings.max_runs == 50


@pytest.mark.parametrize("flag", ["--capping 0", "--max-time 0"])
def test_a_flag_that_turns_iraces_timing_off_finds_the_scenario(flag):
    expected = definition_of(scenario_of())
    assert definition_of(from_command_line(flag)[0]) == expected


def test_flags_need_no_scenario_file():
    expected = scenario_of()
    Path("scenario.txt").unlink()
    Path("parameters.txt").rename("p.txt")
    scenario, _ = from_command_line(
        "-p p.txt --train-instances-dir data --train-instances-file train.txt --digits 3 --seed 5 "
        "--configurations-file first.txt --forbidden-file forbidden.txt --max-experiments 180"
    )
    assert (definition_of(scenario), scenario.settings.name) == (
        definition_of(expected),
        Path.cwd().name,
    )


def test_a_flags_path_starts_from_the_working_folder(monkeypatch):
    set_up()
    monkeypatch.chdir("data")
    Path("train.txt").write_text("two.txt")
    scenario, _ = from_command_line("../scenario.txt --train-instances-file train.txt")
    assert [instance.name for instance in scenario.training] == ["two"]
    assert " 7 /two.txt --depth 5 " in command_of(scenario)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--digits many", "--digits: digits must be a whole number from 0 to 15, got `many`"),
        ("-p absent.txt", "-p: parameterFile: there is no absent.txt"),
        ("scenario.txt --capping 1", "--capping needs boundMax"),
        ("--hook-run ./run", "--hook-run: hookRun is a key of an older irace; today it is target"),
        ("--parallel", "--parallel needs a value"),
        ("--exec-dir --parallel 2", "--exec-dir needs a value"),
        ("--max-experiment 5", "did you mean '--max-experiments'"),
        ("--check", "--check is not supported"),
        ("-s absent.txt", "-s: there is no absent.txt"),
        ("scenario.txt -s train.txt", "not both"),
        ("quickstart --parallel 2", "--parallel is a flag of irace, and quickstart is no irace"),
        ("quickstart --seed -1", "seed: should be greater than or equal to 0"),
    ],
)
def test_a_wrong_flag_is_named(swarmtune, line, message):
    set_up()
    assert message in swarmtune("study", *line.split(), status=2).err


@settings(max_examples=200)
@given(st.lists(st.sampled_from(["-q", "-p", "-p=", "--mu=1", "--mu", "1", "", "=", "--json"])))
def test_any_words_are_parsed_or_give_our_own_error(words):
    with contextlib.suppress(InputError):
        flags = parse(["study", *words]).irace_flags
        assert ("mu" in flags) == any(word.startswith("--mu") for word in words)
