"""Whole studies for time, and within a time."""

import csv
import json
import signal
from pathlib import Path

import pytest

from tests.support import (
    finish,
    journal,
    start,
    tracked,
    wait_until,
    with_role,
    write,
)

STUDY = """
tune_for = "time"
instances = [1, 2, 3]
max_runs = 80
[solver.count]
command = "sh solver.sh {instance} {seed} {cutoff} {x}"
time_pattern = 'nodes (\\S+)'
cost_pattern = 'answer (\\S+)'
timeout = 9000
[parameters.count]
x = { low = 1, high = 100, default = 60 }
"""
SOLVER = """echo "$@" >> calls.log
nodes=$(( $1 * ($4 * $4 + 500) * ${SLOWER:-1} / ${FASTER:-1} + $2 % 50 + ${JITTER:-0} * $$ % 37 ))
[ $nodes -ge $3 ] && { echo nodes $3; exit 1; }
echo nodes $nodes; echo answer $(( $1 + ${WRONG:-0} ))
"""


def calls():
    return Path("calls.log").read_text().splitlines()


def test_counted_work_from_study_to_replay(swarmtune, monkeypatch):
    write("solver.sh", SOLVER)
    done = swarmtune("study", write("study.toml", STUDY), "--json", "--workers", 1)
    (solver,), made = done.json["solvers"], len(calls())
    assert solver["verdict"] == "better" and solver["tuned"]["time_outs"] == 0
    assert solver["default"]["time_outs"] == 30 and solver["default"]["penalised_time"] == 90_000
    low, high = solver["speed_up_interval"]
    assert low < solver["speed_up"] == pytest.approx(90_000 / solver["tuned"]["penalised_time"])
    (row,) = with_role(tracked()[1], "tuned")
    logged = [row.data.metrics[f"speed_up{end}"] for end in ("_low", "", "_high")]
    assert logged == [low, solver["speed_up"], high]
    assert row.data.metrics["test_penalised_time"] == solver["tuned"]["penalised_time"]
    page = Path(done.json["report"]).read_text()
    assert all(each in page for each in ("Cactus plot", "By instance", "0 time-outs against 30"))
    rows = list(csv.DictReader(done.export.with_name("runs.csv").open()))
    assert {row["stage"] for row in rows if row["status"] == "capped"} == {"search"}
    assert {row["cap"] for row in rows if row["stage"] == "test"} == {"9000.0"}

    export = done.export.read_bytes()
    swarmtune("study", "study.toml")
    assert len(calls()) == made + 2  # The trial run, and a check of the winner.
    other = swarmtune("study", "study.toml", "--json", "--workers", 3, "--output", "other")
    assert other.export.read_bytes() == export

    assert "took the same work" in swarmtune("replay", done.export, "--yes").out
    for changes, status, words in [
        ({"FASTER": 2}, 1, "result differs in 30 of the runs"),
        ({"WRONG": 1}, 1, "the answer 4, not 3"),
        # From here on, what it reports varies as a clock does.
        ({"JITTER": 1}, 0, "The speed-up holds"),
        ({"JITTER": 1, "WRONG": 1}, 1, "the answer 4, not 3"),
        ({"JITTER": 1, "FASTER": 9000}, 1, "The speed-up does not hold"),
    ]:
        with monkeypatch.context() as patch:
            for name, value in changes.items():
                patch.setenv(name, str(value))
            assert words in swarmtune("replay", done.export, "--yes", status=status).out

    edited = json.loads(export)
    edited["timing"]["baseline"]["x"] = ["a list"]
    refused = swarmtune("replay", write("edited.json", json.dumps(edited)), "--yes", status=2)
    assert "x must be a number or a text" in refused.err


def test_a_search_by_seconds_is_stopped_finished_and_taken_up_without_repeating_a_run(swarmtune):
    write(
        "solver.sh",
        """echo "$@" >> calls.log
        [ -e hold.log ] && [ $(wc -l < calls.log) -gt 60 ] && touch held.log && exec sleep 600
        i=0; while [ $i -lt $(($2 * 30)) ]; do i=$((i + 1)); done""",
    )
    study = STUDY[: STUDY.index("command")].replace("80", "150")
    study += "command = 'sh solver.sh {instance} {x} {seed}'\n" + STUDY[STUDY.index("[param") :]
    assert (
        "nothing to finish" in swarmtune("study", write("s.toml", study), "--finish", status=2).err
    )
    write("hold.log", "")
    process = start("study", "s.toml", "--workers", 1)
    wait_until(Path("held.log").exists, process)
    process.send_signal(signal.SIGINT)
    assert "Add --finish" in finish(process, 130).err
    Path("hold.log").unlink()
    searched = len(journal())

    early = swarmtune("study", "s.toml", "--finish", "--json")
    rows = list(csv.DictReader(early.export.with_name("runs.csv").open()))
    assert 0 <= searched - sum(row["stage"] == "search" for row in rows) <= 9
    assert {"confirm", "test"} < {row["stage"] for row in rows}
    assert "stopped early" in Path(early.json["report"]).read_text()

    whole = swarmtune("study", "s.toml", "--json")
    assert whole.json["solvers"][0]["trials"] > early.json["solvers"][0]["trials"]
    assert whole.export != early.export and early.export.exists()
    # The trial run comes again at each start, and so do the held run and a winner's.
    assert len(calls()) - len(set(calls())) <= 4


def test_a_study_that_has_had_its_time_is_not_run_again(swarmtune):
    write("solver.sh", SOLVER)
    words = "study", write("s.toml", STUDY), "--max-time", "9h", "--max-runs", 30, "--json"
    first, made = swarmtune(*words), len(calls())
    assert "within 9 h" in first.err and swarmtune(*words).json == first.json
    assert len(calls()) == made + 2


def test_work_in_another_unit_than_the_cutoff_is_noticed(swarmtune):
    write("solver.sh", 'echo "$3" >> calls.log; echo nodes $((5000 + $4)); echo answer 1')
    done = swarmtune("study", write("s.toml", STUDY.replace("9000", "30")), "--max-runs", 30)
    assert "work in another unit" in done.err and set(calls()) == {"30"}
    assert "reported units" in done.out and "time-out" not in done.out


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--max-time", "soon"], "write max_time as seconds"),
        (["--max-cpu-time", "0"], "write max_cpu_time as seconds"),
        (["--penalty", "0.5"], "penalty: should be greater than or equal to 1"),
        (["--capping", "maybe"], "expected true or false"),
    ],
)
def test_bad_flags(swarmtune, words, complaint):
    assert complaint in swarmtune("study", write("s.toml", STUDY), *words, status=2).err
