import json
import shlex
from pathlib import Path

import pytest

import tuning
from tests.support import (
    SMALL_STUDY,
    finish,
    journal,
    orlib_text,
    random_instance,
    start,
    tracked,
    with_role,
    write,
)


@pytest.fixture
def study():
    return write("small.toml", SMALL_STUDY)


def test_the_json_has_the_promised_fields(swarmtune, study):
    result = swarmtune("study", study, "--json").json
    assert list(result) == ["study", "report", "solvers"]
    (solver,) = result["solvers"]
    assert list(solver) == [
        *("solver", "trials", "verdict", "p_value", "recommendation", "parameters"),
        *("export", "default", "tuned"),
    ]
    assert list(solver["tuned"]) == ["parameters", "arpe", "hit_rate", "cpu_seconds"]
    assert solver["verdict"] == "better"
    export = json.loads(Path(solver["export"]).read_text())
    assert export["parameters"] == solver["tuned"]["parameters"]
    (unseen,) = [instance for instance in export["instances"] if instance["unseen"]]
    errors = [100 * (cost / unseen["target"]["value"] - 1) for cost in unseen["costs"]]
    assert solver["tuned"]["arpe"] == pytest.approx(sum(errors) / 8)


def test_workers_and_folders_change_nothing(swarmtune, study):
    seen = set()
    for workers in (1, 2, 5):
        output = f"with {workers}"
        export = swarmtune(
            "study", study, "--workers", workers, "--output", output, "--json"
        ).export
        seen.add((export.read_bytes(), frozenset(journal(output))))
    assert len(seen) == 1


def test_the_commands_that_it_prints_work(swarmtune):
    for seed in range(3):
        write(f"my data/plant {seed}.txt", orlib_text(random_instance(40, 20, seed)))
    words = "--solver", "dpso", "--max-runs", 40, "--test-runs", 3, "--evaluations", "10n"
    printed = swarmtune("study", "--instances", "my data", *words).out
    assert "1 unseen" in printed
    assert "best cost seen" in printed
    for line in printed.splitlines()[-2:]:
        words = shlex.split(line)[1:]  # After its heading.
        swarmtune(*words[3:] if words[1] == "-m" else words[1:])
    for run in tracked()[1]:
        assert run.data.tags["role"] == "progress" or run.data.metrics["arpe"] >= 0
        assert "hit_rate" not in run.data.metrics


def test_without_a_clear_gain_the_export_keeps_the_defaults(swarmtune, study):
    finished = swarmtune("study", study, "--test-runs", 2, "--json")
    (solver,), export = finished.json["solvers"], json.loads(finished.export.read_text())
    assert export["verdict"] == "no clear difference"
    assert export["evidence"]["interval"] is None
    assert "raise test_runs" in finished.err
    assert export["parameters"] == solver["default"]["parameters"]
    assert export["candidate"] == solver["tuned"]["parameters"] != export["parameters"]
    swarmtune("replay", finished.export)


def test_a_study_of_the_current_folder_does_not_read_its_own_results(swarmtune):
    write("licensed_depots.txt", orlib_text(random_instance(9, 9)))
    words = "study", "--solver", "dpso", "--instances", ".", "--max-runs", 9, "--json"
    assert swarmtune(*words).export == swarmtune(*words).export


def test_failed_runs_are_counted_with_their_reason(swarmtune):
    text = 'solvers = "de"\ninstances = "sphere_d100000"\nevaluations = 1\nablation = false\n'
    text += "max_runs = 27\ntest_runs = 1\n[parameters.de]\npopulation_size = "
    assert "the limit" in swarmtune("study", write("all.toml", text + "[600, 999]"), status=2).err
    out = swarmtune("study", write("most.toml", text + "[4, 1000000]")).out
    assert "runs of de failed, and count as bad runs" in " ".join(out.split())


def test_an_export_is_applied_by_solve_and_by_python(swarmtune, study):
    export = swarmtune("study", study, "--json").export
    tested = json.loads(export.read_text())["instances"][0]
    seed, cost = tested["seeds"][0], tested["costs"][0]
    assert swarmtune("solve", export, "towns1", "--seed", seed, "--json").json["cost"] == cost
    assert tuning.load(export).solve("towns1", seed=seed).cost == cost
    (tuned,) = with_role(tracked()[1], "tuned")
    assert tuned.data.tags["verdict"] == "better"


def test_replay_is_exact_on_a_generic_processor(swarmtune, study):
    solvers = "--solver", "cpso_ls", "dpso"
    instances = "--instances", "cap71_thesis", "towns1"
    for solver in swarmtune("study", study, *solvers, *instances, "--json").json["solvers"]:
        assert (
            "same cost" in finish(start("replay", solver["export"], NUMBA_CPU_NAME="generic")).out
        )


def test_replay_says_what_differs(swarmtune):
    text = orlib_text(random_instance(60, 30))
    write("plant.txt", text)
    words = "--solver", "dpso", "--max-runs", 20, "--test-runs", 4, "--evaluations", "5n", "--json"
    path = swarmtune("study", "--instances", "plant.txt", *words).export
    export = json.loads(path.read_text())
    assert str(Path.cwd()) not in path.read_text()

    edited = export | {"parameters": export["parameters"] | {"swarm_ratio": 0.321}}
    said = swarmtune("replay", write("edited.json", json.dumps(edited)), status=1).out
    assert "result differs" in said
    assert "solver code differs" not in said
    older = write("older.json", json.dumps(edited | {"solver_code": "0"}))
    assert "solver code differs" in swarmtune("replay", older, status=1).out
    swarmtune("replay", write("harmless.json", json.dumps(export | {"solver_code": "0"})))
    write("plant.txt", text.replace("capacity ", "capacity 1", 1))
    assert "data differs" in swarmtune("replay", path, status=1).out
    Path("plant.txt").unlink()
    assert "--data-dir" in swarmtune("replay", path, status=2).err


def test_a_renamed_instance_keeps_its_new_name_when_the_report_is_rebuilt(swarmtune):
    file = write("old.txt", orlib_text(random_instance(6, 5)))
    words = "--name", "mine", "--solver", "dpso", "--max-runs", 10, "--test-runs", 6, "--json"
    first = swarmtune("study", "--instances", file, "--problem", "facility_location", *words)
    export = swarmtune("study", "--instances", file.rename("new.txt"), *words).export
    assert (first.json["study"], first.export) == ("mine", export)
    content = export.read_text()
    swarmtune("report", export.with_name("report.html"))
    assert export.read_text() == content
    assert '"name": "new"' in content
    assert (
        "no finished attempt typo" in swarmtune("report", "mlruns/studies/mine/typo", status=2).err
    )
