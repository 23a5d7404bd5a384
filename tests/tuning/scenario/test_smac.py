import contextlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.tuning.scenario.identity import definition_of
from swarmtune.tuning.scenario.inputs.other_tuners import tuner_of
from tests.support import SAVINGS, write
from tests.tuning.scenario.test_irace_flags import from_command_line
from tests.tuning.scenario.test_irace_time import (
    outcome_of,
    run_of,
    supervisor,
    taken_calls,
    tried,
)

__all__ = ["supervisor"]
FILES = {
    "scenario.txt": """algo = sh wrapper.sh 'an option'
paramfile = space.pcs  # The old grammar
run_obj = runtime
cutoff_time = 10
runcount_limit = 120
instance_file = train.txt
test_instance_file = test.txt
""",
    "train.txt": "data/a.cnf SAT  known\n\ndata/b.cnf\n",
    "test.txt": "data/c.cnf\ndata/d.cnf\n",
    "space.pcs": "x [1, 30] [12]i\nskip {no, yes} [no]\ny [0, 1] [0.5]\ny | skip in {yes}\n",
    **{f"data/{name}.cnf": name for name in "abcd"},
    # Its times are made up. Skipping is the fastest by far, and gives the wrong answer.
    "wrapper.sh": """printf '%s|' "$@" >> calls; echo >> calls
awk -v cutoff=$4 -v seed=$6 -v x=$8 -v skip=${10} 'BEGIN {
  time = skip == "yes" ? 0.1 : 0.3 + 0.6 * x; status = skip == "yes" ? "UNSAT" : "SAT"
  if (time >= cutoff) { time = cutoff; status = "TIMEOUT" }
  print "c solving\\nResult for SMAC: " status ", " time ", 0, 0, " seed "\\nc done" }'
exit 10
""",
}
JSON = """echo 'Result of this algorithm run: {"status": "%s", "cost": 7, "runtime": 2.5}'"""


def set_up(scenario="", wrapper=None, folder=".", **files):
    changes = {f"{name}.txt": text for name, text in files.items()}
    changes["scenario.txt"] = FILES["scenario.txt"] + scenario
    for name, text in (FILES | changes | ({"wrapper.sh": wrapper} if wrapper else {})).items():
        write(Path(folder, name), text)


def scenario_of(scenario="", wrapper=None, flags="", **files):
    set_up(scenario, wrapper, **files)
    return from_command_line(f"scenario.txt {flags}")[0]


def test_a_study_prints_the_winner_as_the_wrapper_reads_it_and_replays(swarmtune):
    set_up()
    done = swarmtune("study", "scenario.txt", "--test-runs", 5)
    (winner,) = (line.split() for line in done.out.splitlines() if line.split()[:1] == ["-x"])
    assert int(winner[1]) < 12
    assert winner[2:] == ["-skip", "no"]
    report = Path(swarmtune("report", "scenario.txt").out.strip())
    taken_calls()
    swarmtune("replay", report.with_name("wrapper.json"), "--yes")
    assert f"|-x|{winner[1]}|-skip|no|" in taken_calls()[0]


def test_a_faster_candidate_with_another_answer_is_flagged():
    outcome = outcome_of(scenario_of("runcount_limit = 60"))
    flagged = [trial for trial in outcome.search.trials if trial.outcome == "flagged"]
    assert {trial.parameters["skip"] for trial in flagged} == {"yes"}
    assert outcome.recommended.parameters["skip"] == "no"


def test_the_classic_call_has_specifics_a_whole_cutoff_and_the_active_parameters():
    scenario = scenario_of()
    run_of(scenario, 2.2)
    job = scenario.job({"x": 3, "skip": "yes", "y": 0.25}, scenario.training[1], 7)
    job.execute()
    assert taken_calls() == [
        f"an option|data/a.cnf|SAT known|3|2147483647|{job.seed}|-x|12|-skip|no|",
        f"an option|data/b.cnf|0|10|2147483647|{job.seed}|-x|3|-skip|yes|-y|0.25|",
    ]
    assert [instance.name for instance in scenario.unseen] == ["c.cnf", "d.cnf"]


@pytest.mark.parametrize(
    ("scenario", "length"),
    [("", 2**31 - 1), ("cutoff_length = max", 2**31 - 1), ("cutoff_length = 500", 500)],
)
def test_the_run_length_has_no_limit_unless_one_is_set(scenario, length):
    wrapper = 'echo "Result for SMAC: SUCCESS, 1, 0, $5, 7"'
    assert run_of(scenario_of(f"run_obj = quality\n{scenario}", wrapper)).cost == length


@pytest.mark.parametrize(
    ("scenario", "is_open", "is_set"),
    [("", True, False), ("deterministic = 0", False, False), ("deterministic = 1", False, True)],
)
def test_without_the_key_it_is_left_open_whether_a_wrapper_is_deterministic(
    scenario, is_open, is_set
):
    made = scenario_of(scenario)
    for each in (made, made.fallback.scenario):
        assert (each.may_be_deterministic, each.target.traits.is_deterministic) == (is_open, is_set)


@pytest.mark.parametrize(
    ("line", "cap", "expected"),
    [
        ("Result for SMAC: SAT, 1.5, 0, 0, 7", None, {"cost": 1.5, "answer": "SAT"}),
        ("Result for ParamILS: unsat,1.5,-1,-1,7, a, b", None, {"cost": 1.5, "answer": "UNSAT"}),
        ("Result of this algorithm run: SUCCESS, 1.5, 0, 0, 7", 1.2, {"cost": 1.5, "answer": None}),
        ("Result for SMAC: TIMEOUT, 100, 0, 0, 7", 1.2, {"capped": True, "cost": 2, "reported": 2}),
        ("Result for SMAC: TIMEOUT, 0.1, 0, 0, 7", None, {"timed_out": True, "cost": None}),
        ("Result for SMAC: SAT, 10.5, 0, 0, 7", None, {"timed_out": True, "cost": None}),
        ("Result for SMAC: CRASHED, 1e9, 0, 0, 7", 1.2, {"cost": None, "reported": 2}),
        (
            "Result for SMAC: MEMOUT, 0.1, 0, 0, 7, big",
            None,
            {"failure": "it reported MEMOUT: big"},
        ),
        ("Result for SMAC: FINE, 0.1, 0, 0, 7", None, {"failure": "it reported FINE"}),
        ("Result for SMAC: SAT, -1, 0, 0, 7", None, {"cost": None}),
        ("Result for SMAC: SAT, soon, 0, 0, 7", None, {"cost": None}),
        ("s SATISFIABLE", 1.2, {"cost": None, "capped": False}),
    ],
)
def test_only_a_solved_run_has_a_time(line, cap, expected):
    run = run_of(scenario_of(wrapper=f"echo '{line}'"), cap)
    assert {key: getattr(run, key) for key in expected} == expected
    assert bool(run.failure) == (run.cost is None)


@pytest.mark.parametrize(
    ("result", "cost"),
    [
        ("SUCCESS, 0, 0, -4.5, 7", -4.5),
        ("SAT, 10.5, 0, 0, 7", 0),
        ("TIMEOUT, 10, 0, 31, 7", 31),
        ("TIMEOUT, 10, 0, 0, 7", None),
        ("TIMEOUT, 10, -1, -1, 7", None),
        ("CRASHED, 1, 0, -4.5, 7", None),
        ("SUCCESS, 1", None),
    ],
)
def test_a_quality_is_a_cost(result, cost):
    wrapper = f"echo 'Result for SMAC: {result}'; seq 40000"
    assert run_of(scenario_of("run_obj = QUALITY", wrapper)).cost == cost


def test_abort_stops_the_study_with_the_wrappers_words():
    with pytest.raises(RunError, match=r"ABORT.*: no licence, sorry"):
        tried(scenario_of(wrapper="echo 'Result for SMAC: ABORT, 0, 0, 0, 7, no licence, sorry'"))


def test_a_wrapper_that_answers_only_aclibs_call_gets_that(warned):
    wrapper = f'echo "$@" >> calls; {JSON % "SUCCESS"}\n'
    wrapper += """[ "$2" = --instance ] && echo 'Result for ParamILS: UNSAT, 2.5, 0, 7, 7'"""
    scenario = tried(scenario_of(wrapper=wrapper))
    run = run_of(scenario, 2.2)
    assert (run.cost, run.answer) == (2.5, "UNSAT")
    assert taken_calls()[-1] == (
        f"an option --instance data/a.cnf --cutoff 3 --seed {run.seed} --config -x 12 -skip no"
    )
    assert ["AClib 2" in each for each in warned] == [True]


def test_a_wrapper_that_answers_neither_call_is_shown_with_both():
    with pytest.raises(RunError, match=r"(?s)`Result for SMAC.*exit status 3: oh.*--config -x 12"):
        tried(scenario_of(wrapper="echo oh; exit 3"))


@pytest.mark.parametrize(
    ("scenario", "flags", "expected"),
    [
        ("", "", {"tune_for": "time", "penalty": 10, "capping": True, "max_runs": 120}),
        ("overall_obj = MEAN", "", {"penalty": 1}),
        (
            "overallObj = mean1000\nadaptive-capping = false",
            "",
            {"penalty": 1000, "capping": False},
        ),
        ("overall-obj par2\nseed: 4", "", {"penalty": 2, "seed": 4}),
        ("runObj = quality\ncutoff_time = 1e30", "", {"tune_for": "cost"}),
        ("wallclock-limit = 60\ntunerTimeout = 90", "", {"max_time": 60, "max_cpu_time": 90}),
        ("wallclock_limit = 2147483647", "", {"max_time": None, "max_runs": 120}),
        ("", "--max-time 60", {"max_time": 60, "max_runs": 10**6}),
        ("", "--capping 0", {"tune_for": "time", "capping": False}),
    ],
)
def test_the_keys_become_settings(scenario, flags, expected):
    assert scenario_of(scenario, flags=flags).settings.model_dump(include=set(expected)) == expected


def test_the_other_spellings_mean_the_same(warned):
    definition = definition_of(scenario_of("deterministic = 1\nmemory_limit = 2048"))
    write(
        "other.txt",
        """algo-exec = sh\xa0wrapper.sh "an option"\npcs-file = "space.pcs"\nrunObj = RUNTIME
        target_run_cputime_limit = 10.0\nta_run_limit = 120\ninstanceFile = train.txt
        test-instance-file = test.txt\nexecDir = .\ndeterministic = true\nmemory-limit = 2048
        feature_file = absent.csv\nrf_num_trees = 3\noutdir = out""",
    )
    scenario = from_command_line("--scenario other.txt")[0]
    assert definition_of(scenario) == definition
    assert scenario.target.spec.memory_limit == "2048MB"
    assert [each.partition(": ")[2] for each in warned] == ["feature_file, rf_num_trees, outdir"]


def test_paths_start_from_the_working_folder_or_else_beside_the_scenario():
    set_up(folder="set-up")
    beside = from_command_line("set-up/scenario.txt")[0]
    set_up()
    here = from_command_line("set-up/scenario.txt")[0]
    assert (beside.target.folder, here.target.folder) == (Path.cwd() / "set-up", Path.cwd())
    assert run_of(beside).cost == run_of(here).cost == 7.5


@pytest.mark.parametrize("line", ["data/a.cnf,SAT known", '"data/a.cnf","SAT known"  # Easy'])
def test_an_instance_file_may_have_commas(line):
    assert definition_of(scenario_of(train=f"{line}\ndata/b.cnf")) == definition_of(scenario_of())


@pytest.mark.parametrize(
    "start",
    ["Result of algorithm run:", "Result  of Algorithm Run :", "Final result for ParamILS:"],
)
def test_each_of_smacs_result_lines_is_read(start):
    scenario = scenario_of(wrapper=f"echo '{start} SAT, 0.25, 0, 0, 1'")
    assert scenario.job(scenario.default, scenario.training[0], 1).execute().cost == 0.25


def test_smac_2s_and_paramils_further_keys_are_followed_or_named(warned):
    keys = "tunertime-limit = 50\nwallclock-limit = 40\nuse_ta_time = true\ncli-cores = 1\nR = 4\n"
    keys += "instance_file = data\ninstance-regex = [ab].cnf\n"
    scenario = scenario_of(keys)
    assert (scenario.settings.max_cpu_time, scenario.settings.max_time) == (40, None)
    assert [each.name for each in scenario.training] == ["a.cnf", "b.cnf"]
    assert any("these keys: cli-cores, r" in each for each in warned)


def test_instances_may_be_a_folder_or_absent_or_also_the_tests():
    assert len(scenario_of("instance_file = data").training) == 4
    assert len(scenario_of("use-instances = false").instances) == 1
    scenario = scenario_of("test_instance_file = train.txt")
    assert (len(scenario.training), scenario.unseen) == (2, [])


def test_a_scenario_is_told_by_its_keys():
    set_up()
    write("irace.txt", "algo = 'a'\nexecDir = algo\nmaxExperiments = 9\nseed = 1")
    assert [tuner_of(Path(name)) for name in ("scenario.txt", "irace.txt", "train.txt")] == [
        *("SMAC", "irace", None)
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scenario": "overall_obj = median"}, "line 8: overall_obj = median is not supported"),
        ({"scenario": "inter-obj = mean10"}, "line 8: inter_instance_obj = mean10 is not supp"),
        ({"scenario": "run_obj = runlength"}, "line 8: run_obj = runlength is not supported"),
        ({"scenario": "instance_seed_file = x"}, "line 8: instance_seed_file is not supported"),
        ({"scenario": "multi_objectives = a, b"}, "line 8: multi_objectives is not supported"),
        ({"scenario": "cutof_time = 5"}, "line 8: unknown key .*did you mean 'cutoff_time'"),
        ({"scenario": "cutoff_time = 1,5"}, "line 8: cutoff_time must be a number above 0"),
        ({"scenario": "cutoff_time ="}, "line 8: to tune for run time, set cutoff_time"),
        ({"scenario": "runcount_limit = 1"}, "line 8: runcount_limit must be"),
        ({"scenario": "memory_limit = 3"}, "line 8: memory_limit must be from 32MB"),
        ({"scenario": "deterministic = maybe"}, "line 8: deterministic must be true"),
        ({"scenario": "paramfile = absent.pcs"}, "line 8: paramfile: there is no absent.pcs"),
        ({"scenario": "execdir = train.txt"}, "line 8: execdir: .* is no folder"),
        ({"scenario": "algo = solve > out"}, "line 8: algo: .*without a shell"),
        ({"scenario": "algo ="}, "line 8: the scenario lacks algo"),
        ({"train": "# none"}, "line 6: train.txt holds no instance"),
        ({"train": "data/a.cnf\ndata/z.cnf"}, "train.txt, line 2: there is no file data/z.cnf"),
        ({"train": "42 data/a.cnf"}, "train.txt, line 1: seeds are drawn afresh"),
        ({"flags": "--parallel 2"}, "--parallel is a flag of irace"),
    ],
)
def test_what_is_wrong_or_unsupported_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        scenario_of(**change)


@pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)
def test_the_files_mean_the_same_however_they_are_saved(saving):
    definition = definition_of(scenario_of())
    for name in ("scenario.txt", "train.txt"):
        write(name, saving(FILES[name]))
    assert definition_of(from_command_line("scenario.txt")[0]) == definition


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["scenario.txt", "train.txt"]),
    st.floats(0, 1),
    st.integers(0, 6),
    st.sampled_from([*"\"'=,#\n\\{\0", "nan", "1e999", "-1"]) | st.text(max_size=2),
)
def test_damage_gives_a_scenario_or_our_own_error(name, place, length, replacement):
    set_up()
    start = int(place * len(FILES[name]))
    write(name, FILES[name][:start] + replacement + FILES[name][start + length :])
    with contextlib.suppress(InputError):
        scenario = from_command_line("scenario.txt")[0]
        assert scenario.target.call(scenario.default, scenario.instances[0].data, 7)


SCRIPT_STUDY = """instances = ["data/a.cnf"]
tune_for = "%s"
[solver.script]
command = "sh script.sh"
protocol = "smac3"
timeout = 10
[parameters]
script = "space.pcs"
"""


@pytest.mark.parametrize(
    ("tune_for", "output", "cost"),
    [
        ("cost", "cost=-3", -3),
        ("time", "status = SUCCESS; cost = 9; runtime = 1.5", 1.5),
        ("time", "cost=0.1; runtime=0.1; status=CRASHED", None),
        ("cost", "cost=-3; status=TIMEOUT", None),
        ("cost", "-3", None),
    ],
)
def test_a_study_file_may_declare_a_script_of_smac3(tune_for, output, cost):
    set_up()
    write("script.sh", f"echo \"$@\" >> calls; echo '{output}'")
    write("study.toml", SCRIPT_STUDY % tune_for)
    run = run_of(from_command_line("study.toml")[0])
    assert run.cost == cost
    assert taken_calls()[0] == (
        f"--seed={run.seed} --instance=data/a.cnf --instance_features=[] --cutoff=10 --x=12 "
        "--skip=no"
    )
