"""Kills a study at random moments, and checks that the same command finishes it unharmed."""

import contextlib
import json
import random
import re
import sqlite3
import subprocess
import tempfile
import time
from argparse import ArgumentParser
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import command

STUDY = command(
    *("study", "--solver", "dpso", "--instances", "towns1", "towns2", "towns3"),
    *("--max-runs", 200, "--test-runs", 10, "--evaluations", "400n", "--json"),
)


class Finished(NamedTuple):
    export: bytes
    runs: int  # Including those that it found in the ledger at its start.
    rows: list[tuple[str, str]]


def committed(folder: Path) -> int:
    journals = folder.glob("mlruns/studies/*/ledger.log")
    return sum(len(re.findall(rb" run/\S+ \{.*\}$", path.read_bytes(), re.M)) for path in journals)


def finish(folder: Path) -> Finished:
    before = committed(folder)
    process = subprocess.run(STUDY, cwd=folder, capture_output=True, text=True, check=False)
    counts = re.search(r"([\d,]+) runs(?:, ([\d,]+) of them)?[^;\n]*Writing", process.stderr)
    if process.returncode or not counts:
        raise AssertionError(process.stderr)
    total, reused = (int(count.replace(",", "")) for count in counts.groups("0"))
    export = folder / json.loads(process.stdout)["solvers"][0]["export"]
    with contextlib.closing(sqlite3.connect(folder / "mlruns/mlflow.db")) as database:
        rows = database.execute("SELECT name, status FROM runs ORDER BY name").fetchall()
    return Finished(export.read_bytes(), before + total - reused, rows)


def kill_and_finish(folder: Path, runs: int, delay: float, expected: Finished) -> str:
    """Kills it `delay` after it has committed so many runs. Returns what that interrupted."""
    folder.mkdir()
    quiet = subprocess.DEVNULL
    with subprocess.Popen(STUDY, cwd=folder, stdout=quiet, stderr=quiet) as process:
        while committed(folder) < runs and process.poll() is None:
            time.sleep(0.02)
        time.sleep(delay)
        process.kill()
    moments = {
        "nothing, as it had ended": process.returncode == 0,
        "the start": not committed(folder),
        "the runs, and the creation of MLflow's store": not (folder / "mlruns/mlflow.db").exists(),
        "the runs": committed(folder) < expected.runs,
        "the report and MLflow's last rows": True,
    }
    finished = finish(folder)
    for part, found, wanted in zip(Finished._fields, finished, expected, strict=True):
        if found != wanted:
            raise AssertionError(f"killed {delay:.2f} s after run {runs}, the {part} differ")
    return next(moment for moment, applies in moments.items() if applies)


def undisturbed(folder: Path) -> tuple[Finished, float]:
    folder.mkdir()
    started = time.monotonic()
    finished = finish(folder)
    assert {status for _, status in finished.rows} == {"FINISHED"}
    return finished, time.monotonic() - started


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    generator, kills = random.Random(0), parser.parse_args().kills
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        undisturbed(Path(scratch, "compiling"))
        expected, seconds = undisturbed(Path(scratch, "undisturbed"))
        folders = [Path(scratch, str(index)) for index in range(kills)]
        # Starting takes much of so short a study, so every other kill waits for some runs.
        runs = [generator.randrange(expected.runs) * (index % 2) for index in range(kills)]
        delays = [generator.uniform(0, 0.1 if count else seconds) for count in runs]
        moments = Counter(pool.map(kill_and_finish, folders, runs, delays, [expected] * kills))
    print(f"After each of {kills} kills: the same export and MLflow runs, and no run done twice.")
    for moment, count in moments.most_common():
        print(f"{count:4} interrupted {moment}")


if __name__ == "__main__":
    main()
