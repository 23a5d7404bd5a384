import contextlib
import itertools
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.identity import definition_of
from swarmtune.tuning.scenario.inputs.irace.building import read_scenario
from tests.support import SAVINGS, write

PARAMETERS = """# name  switch  type  domain  condition
depth      "--depth "   o      (1, 5, 25)   | polish == "--polish"
variant    "--"         c      (bpso, dpso)
swarm.size "--swarm "\ti,log  (8, 200)  # particles
inertia    "--w="       r      (-0.1, 1.2)
elites     "--elites "  i      (1, "min(swarm.size, 20)")
polish     ""           c      ("", "--polish")
kicks      "-k "        i      (0, 3)       | depth %in% c(5, 25) && variant != "bpso"
mode       "--mode "    c      ("a b")
"""
FILES = {
    "scenario.txt": """## As for irace 3
trainInstancesDir = "./data"; trainInstancesFile <- "train.txt"
configurationsFile = 'first.txt'   # "the defaults"
forbiddenFile = "forbidden.txt"
digits = 3
maxExperiments = 180L
seed = 5
""",
    "parameters.txt": PARAMETERS,
    "forbidden.txt": 'variant == "dpso" & inertia > 1\n',
    "first.txt": """variant swarm.size inertia elites polish depth kicks mode
bpso 40 0.7 5 "--polish" 5 NA "a b"
dpso 8 1e-3 1 "" NA NA "a b"
""",
    "train.txt": "one.txt --time 2  # A comment\n\ntwo.txt\n",
    "data/one.txt": "1",
    "data/two.txt": "2",
    "target-runner": """#!/bin/sh
printf '%s|' "$PWD" "$@" >> "calls.$1.$2.$3"
echo $(( ${#5} + ${#6} + ${#7} + ${#8} + $# * 10 + $3 % 3 ))
""",
}


def set_up(**changes):
    """`scenario` is added to the scenario; the others replace a file."""
    files = FILES | {"scenario.txt": FILES["scenario.txt"] + changes.pop("scenario", "")}
    for name, text in (files | {f"{key}.txt": each for key, each in changes.items()}).items():
        write(name, text)
    if "runner" in changes:
        Path("runner.txt").rename("target-runner")
    Path("target-runner").chmod(0o755)
    return Path("scenario.txt")


def scenario_of(**changes):
    return read_scenario(set_up(**changes), {}, None)[0]


def command_of(scenario, instance=0):
    return scenario.target.call(scenario.default, scenario.instances[instance].data, 7).replace(
        str(Path.cwd()), ""
    )


def taken_calls():
    files = sorted(Path().glob("calls.*"))
    calls = [file.read_text().split("|")[:-1] for file in files]
    for file in files:
        file.unlink()
    return calls


@pytest.mark.long
def test_irace_and_we_call_one_runner_alike(swarmtune):
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(irace)"]):
        pytest.skip("needs irace, for R")
    theirs = []
    # irace 3.5 fails on initial configurations together with a dependent bound.
    for change in (
        {"scenario": "configurationsFile = ''"},
        {"parameters": PARAMETERS.replace('"min(swarm.size, 20)"', "8")},
    ):
        set_up(**change)
        subprocess.run(["Rscript", "-e", "irace::irace.cmdline()"], check=True, capture_output=True)
        theirs += taken_calls()
    scenario = set_up()
    done = swarmtune("study", scenario, "--json", "--test-runs", 5)
    ours = taken_calls()

    assert (
        "at most 203 runs: 1 to try the set-up, 180 to search and confirm, 22 to test" in done.err
    )
    assert 150 < len(ours) <= 203
    call = re.compile(
        r"\d+ [12] \d+ \S+/data/(?:one.txt --time 2|two.txt) (?:--depth (?P<depth>1|5|25) )?"
        r"--(?P<variant>[bd]pso) --swarm (?P<swarm>\d+) --w=(?P<inertia>-?\d(?:\.\d{1,3})?) "
        r"--elites (?P<elites>\d+) (?P<polish>--polish )?(?P<kicks>-k [0-3] )?--mode a b"
    )
    for words in theirs + ours:
        found = call.fullmatch(" ".join(words[1:]))
        assert words[0] == str(Path.cwd())
        assert bool(found["depth"]) == bool(found["polish"])
        assert bool(found["kicks"]) == (
            found["depth"] in ("5", "25") and found["variant"] == "dpso"
        )
        assert 1 <= int(found["elites"]) <= min(int(found["swarm"]), 20)
        assert not (found["variant"] == "dpso" and float(found["inertia"]) > 1)

    def initial(calls):
        """Word for word, but for the configuration's number and the seed."""
        return {(each[2], *each[4:]) for each in calls if {"--w=0.7", "--w=0.001"} & set(each)}

    assert len(initial(theirs) & initial(ours)) == 4
    assert done.json["solvers"][0]["default"]["parameters"]["swarm.size"] == 40
    assert swarmtune("report", scenario).out.strip() == done.json["report"]


def test_the_sections_of_irace_4_mean_what_the_older_keys_do():
    old = scenario_of()
    sections = f"[global]\ndigits = 3\n[forbidden]\n{FILES['forbidden.txt']}"
    new = scenario_of(
        scenario='digits = NULL\nforbiddenFile = ""', parameters=PARAMETERS + sections
    )
    inline = scenario_of(
        scenario=f"forbiddenFile = NA\nforbiddenExps = c(\n'{FILES['forbidden.txt']}')"
    )
    assert definition_of(old) == definition_of(new) == definition_of(inline)


@pytest.mark.parametrize(
    ("scenario", "pattern"),
    [
        ("boundMax = 10", r"^/target-runner \d+ 1 7 /data/one.txt --time 2 10 --depth 5 --bpso "),
        ("targetRunnerLauncher = 'sh'", r"^sh /target-runner \d+ 1 7 "),
        (
            "targetRunnerLauncher = 'sh'\n"
            "targetRunnerLauncherArgs = '-e {targetRunner} {targetRunnerArgs}'",
            r"^sh -e /target-runner \d+ 1 7 /data",
        ),
        (
            "targetCmdline = '--in={instance} -s{seed} {seed} {bound} {targetRunnerArgs}'",
            r"^/target-runner --in=/data/one.txt --time 2 -s7 7 --depth 5 .* --mode a b$",
        ),
        ("trainInstancesDir = ''", r" 7 one.txt --time 2 --depth"),
        ("trainInstancesFile = ''", r" 7 /data/one.txt --depth"),
        ("instances = 3:5", r" 1 7 3 --depth"),
    ],
)
def test_the_command_is_built_as_irace_builds_it(scenario, pattern):
    assert re.search(pattern, command_of(scenario_of(scenario=scenario)))


def scenario_with(parameters, **changes):
    changes["scenario"] = "configurationsFile = ''\n" + changes.get("scenario", "")
    return scenario_of(parameters=parameters, **{"forbidden": ""} | changes)


@pytest.mark.parametrize(
    ("domain", "digits", "places"),
    [("r (0.00001, 0.1)", "NULL", 5), ("r,log (0.001, 100)", 2, 3), ("r,log (1e-20, 1)", 4, None)],
)
def test_a_bound_finer_than_digits_gives_its_parameter_more(warned, domain, digits, places):
    scenario = scenario_with(f'x "-x " {domain}\ny "-y " r (0, 1)', scenario=f"digits = {digits}")
    x, y = scenario.space.dimensions
    assert (x.digits, y.digits) == (places, 4 if digits == "NULL" else digits)
    assert x.value_at(2 * x.low, {}) == 2 * x.low
    assert [text.partition(" need more than digits")[0] for text in warned] == ["the bounds of x"]


@pytest.mark.parametrize(
    ("values", "warnings"), [("100, 10, 1", 1), ("1, 10, 1e2", 0), ("1.9.0, 1.10.0", 0)]
)
def test_an_ordinal_keeps_its_order(warned, values, warnings):
    (ordinal,) = scenario_with(f'x "" o ({values})').space.dimensions
    assert ", ".join(ordinal.values) == values
    assert sum("do not increase" in text for text in warned) == warnings


def test_a_forbidden_rule_goes_on_over_lines():
    parameters = 'a "" i (1, 3)\nb "" i (1, 3)\n'
    rules = "a == 3 &  \n  # Both\n  b == 3\nxor(a == 1,\nb == 1)\n"
    scenario = scenario_with(parameters, forbidden=rules)
    allowed = {(each["a"], each["b"]) for each in itertools.islice(scenario.space.samples(), 100)}
    assert allowed == {(1, 1), (2, 2), (2, 3), (3, 2)}
    assert definition_of(scenario_with(f"{parameters}[forbidden]\n{rules}")) == definition_of(
        scenario
    )


def test_names_get_the_prefix_of_a_folder_that_does_not_exist(warned):
    assert " 7 /absent/one.txt " in command_of(scenario_of(scenario="trainInstancesDir = 'absent'"))
    assert "line 8: trainInstancesDir: there is no folder absent, but" in warned[0]


@pytest.mark.parametrize("scenario", ["", "trainInstancesDir = ''"])
def test_a_tilde_in_a_list_is_the_home_folder(monkeypatch, scenario):
    monkeypatch.setenv("HOME", str(Path.cwd() / "data"))
    made = scenario_of(scenario=scenario, train="~/one.txt ~/two.txt a~ ~$b")
    assert " 7 /data/one.txt /data/two.txt 'a~' '~$b' --depth" in command_of(made)
    assert made.training[0].path.samefile("data/one.txt")


def test_a_negative_seed_is_one_of_its_own():
    seeds = [scenario_of(scenario=f"seed = {seed}").settings.seed for seed in (-2, -1, 0, 1, 2)]
    assert len(set(seeds)) == 5
    assert seeds[2:] == [0, 1, 2]


@pytest.mark.parametrize(
    ("test", "aggregate"),
    [("NULL", "mean"), ("'t-test'", "mean"), ("'t-test-holm'", "mean"), ("'F-test'", "rank")],
)
def test_the_type_of_test_chooses_means_or_ranks(warned, test, aggregate):
    scenario = set_up(scenario=f"testType = {test}")
    assert read_scenario(scenario, {}, None)[0].settings.aggregate == aggregate
    assert read_scenario(scenario, {"aggregate": "mean"}, None)[0].settings.aggregate == "mean"
    assert not warned


def test_paths_are_found_from_another_folder(monkeypatch):
    set_up(scenario="execDir = 'data'")
    here = Path.cwd()
    definition = definition_of(read_scenario(Path("scenario.txt"), {}, None)[0])
    monkeypatch.chdir(here.parent)
    scenario, workers = read_scenario(here / "scenario.txt", {}, None)
    assert (definition_of(scenario), scenario.target.folder, workers) == (
        definition,
        here / "data",
        1,
    )
    assert scenario.job(scenario.default, scenario.training[0], 1).execute().cost


def test_test_instances_are_unseen_unless_they_are_training_ones():
    scenario = scenario_of(scenario="testInstancesDir = 'data'")
    assert [instance.name for instance in scenario.unseen] == [
        "one"
    ]  # In training it has further words.
    assert " 1t 7 /data/one.txt --depth" in command_of(scenario, 2)


def test_without_initial_configurations_the_baseline_is_named():
    scenario = scenario_of(scenario="configurationsFile = ''")
    assert (scenario.baseline, scenario.default["inertia"]) == ("the middle of its ranges", 0.55)


@pytest.mark.parametrize(
    ("output", "scenario", "answer"),
    [
        ("echo ' -1.5e2'", "", -150),
        ("echo 3; echo 0.5", "", 3),
        ("echo Inf 0", "", "the cost is inf"),
        ("echo Starting >&2; echo 3", "", "but is 'Starting 3'"),
        ("echo 1 2 3", "", "should be `cost` or `cost time`"),
        ("echo 1 -2", "", "a time of -2"),
        ("echo 1 5.5", "boundMax = 5", "above the bound"),
        ("sleep 600", "targetRunnerTimeout = 1", "timed out"),
        ("[ -e tried ] && echo 8; touch tried", "targetRunnerRetries = 0", "but is ''"),
        ("[ -e tried ] && echo 8; touch tried", "", 8),
        ("echo >> tried; [ $(wc -l < tried) = 3 ] && echo 8", "targetRunnerRetries = 2", 8),
    ],
)
def test_the_runners_output_is_read_as_irace_reads_it(output, scenario, answer):
    made = scenario_of(runner=f"#!/bin/sh\n{output}\n", scenario=scenario)
    run = made.job(made.default, made.training[0], 1).execute()
    assert answer in run.failure if isinstance(answer, str) else run.cost == answer


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(
            ({"scenario": f"{key} = {value}"}, f"scenario.txt, line 8: {key} is .*not supported")
            for key, value in {
                "targetEvaluator": "'./evaluate'",
                "batchmode": "'slurm'",
                "mpi": 1,
                "repairConfiguration": "repair",
                "targetRunner": "function(experiment, scenario) {\n  1\n}",
            }.items()
        ),
        ({"scenario": "system('touch ran')"}, "line 8: .*R code is not supported"),
        ({"scenario": "seed = system('touch ran')"}, "line 8: cannot work out seed"),
        ({"scenario": "maxExperiment = 5"}, "line 8: .*did you mean 'maxExperiments'"),
        ({"scenario": "instanceDir <- './data'"}, "line 8: .*today it is trainInstancesDir"),
        ({"scenario": "hookRun = './hook-run'"}, "line 8: .*today it is targetRunner"),
        ({"scenario": "testInstancesDir = 'absent'"}, "line 8: .*there is no folder absent"),
        ({"scenario": "testType = 'z-test'"}, "line 8: testType must be F-test"),
        ({"scenario": "maxExperiments = 0"}, "line 8: set maxExperiments"),
        ({"scenario": "capping = TRUE"}, "line 8: capping needs boundMax"),
        ({"scenario": "maxTime = -1"}, "line 8: maxTime must be a number"),
        ({"scenario": "capping = 1; boundMax = 5; boundPar = 0.5"}, "line 8: boundPar must be"),
        (
            {
                "scenario": "capping = 1; boundMax = 5; "
                "targetCmdline = '{seed} {instance} {targetRunnerArgs}'"
            },
            "line 8: .*{bound} is missing",
        ),
        ({"scenario": "parallel = 'all'"}, "line 8: parallel must be a whole number"),
        ({"scenario": "execDir = 'C:\\Users'"}, "line 8: .*write paths with /"),
        ({"scenario": "execDir = 'absent'"}, "line 8: execDir: there is no absent"),
        ({"scenario": "targetCmdline = '{seed}'"}, "line 8: .*{instance} is missing"),
        ({"parameters": "x -x r (0, 1)"}, "parameters.txt, line 1: expected a switch"),
        ({"parameters": 'x "" r, log (1, 2)'}, "line 1: expected a type"),
        ({"parameters": 'x "" r (0, 1) y > 1'}, "line 1: expected | and a condition"),
        ({"parameters": 'x "" r (0, 1) |'}, "line 1: expected | and a condition"),
        ({"parameters": 'x "" r (1, 1)'}, "is empty"),
        ({"parameters": 'x "" c (a, b)\nx "" c (a)'}, "line 2: .*declared twice"),
        ({"parameters": 'x "" c (a, b)\ny "" i (1, x)'}, "line 2: a bound cannot depend on x"),
        (
            {"parameters": PARAMETERS + 'y "" i (1, 2) | variant * 2 > 1'},
            "line 10: .*found the text",
        ),
        ({"forbidden": "\ninertai > 1"}, "forbidden.txt, line 2: .*did you mean 'inertia'"),
        ({"forbidden": "\ninertia > 1 &\nvariant + 1"}, "forbidden.txt, line 2: .*found the text"),
        ({"forbidden": "inertia > 1 &"}, "forbidden.txt, line 1: .*found the end"),
        ({"first": "variant\nbpso"}, "first.txt, line 1: the column depth is missing"),
        (
            {"first": FILES["first.txt"].replace("40", "4")},
            "line 2: swarm.size must be .* 8 to 200",
        ),
        ({"first": FILES["first.txt"].replace("0.7", "NA")}, "line 2: inertia is active"),
        ({"train": "# none"}, "train.txt holds no instance"),
    ],
)
def test_what_is_wrong_or_unsupported_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message.replace("|", r"\|")):
        scenario_of(**change)
    assert not Path("ran").exists()


@pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)
def test_the_files_mean_the_same_however_they_are_saved(saving):
    definition = definition_of(scenario_of())
    for name in itertools.islice(FILES, 5):
        write(name, saving(FILES[name]))
    assert definition_of(read_scenario(Path("scenario.txt"), {}, None)[0]) == definition


@settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(list(FILES)[:5]),
    st.floats(0, 1),
    st.integers(0, 6),
    st.sampled_from([*"\"'()|,#\n\\{", "NA", "1e999", "c(1, 2)", "1.2.3"]) | st.text(max_size=2),
)
def test_damage_gives_a_scenario_or_our_own_error(name, place, length, replacement):
    scenario, start = set_up(), int(place * len(FILES[name]))
    write(name, FILES[name][:start] + replacement + FILES[name][start + length :])
    with contextlib.suppress(InputError):
        assert command_of(read_scenario(scenario, {}, None)[0])
