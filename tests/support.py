"""Small instances, stores and processes that several tests need."""

import bz2
import contextlib
import gzip
import itertools
import json
import lzma
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from optuna.storages.journal import JournalFileBackend, JournalStorage

from benchmarks.common import answered
from benchmarks.planted import judged
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.lifecycle.stages import search_and_compare
from swarmtune.tuning.scenario.identity import open_record

ROOT = Path(__file__).parent.parent
SMALL_STUDY = """
name = "small"
solvers = ["dpso"]
instances = ["towns1", "cap71_thesis"]
unseen = ["towns2"]
evaluations = "30n"
max_runs = 100
test_runs = 8
"""
SAVINGS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a BOM": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "no last line end": str.rstrip,
    "Ctrl-Z": lambda text: text + "\x1a",
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "bzip2": lambda text: bz2.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode()),
}


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def export(self):
        return Path(self.json["solvers"][0]["export"])


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def random_instance(facilities, customers, seed=0):
    generator = np.random.default_rng(seed)
    return FacilityLocation(
        generator.uniform(50, 150, facilities).round(2),
        generator.uniform(0, 100, (facilities, customers)).round(2),
    )


def function(name, *folders):
    return Finder(folders).find(name)[0].data


def enumerated_optimum(instance):
    subsets = itertools.product([False, True], repeat=instance.size)
    best = max if instance.sign < 0 else min
    return best(instance.plain_cost(np.flatnonzero(subset).tolist()) for subset in subsets)


def orlib_text(instance):
    lines = ["{} {}".format(*instance.service_costs.shape)]
    lines += [f"capacity {cost}" for cost in instance.fixed_costs]
    for costs in instance.service_costs.T:
        lines += ["1", " ".join(map(str, costs))]
    return "\n".join(lines) + "\n"


def ufllib_text(instance):
    lines = ["FILE: sample", "{} {} 0".format(*instance.service_costs.shape)]
    for number, (fixed, costs) in enumerate(zip(*instance.numbers(), strict=True), 1):
        lines.append(" ".join(map(str, [number, fixed, *costs])))
    return "\n".join(lines) + "\n"


def simulated(scenarios, answer):
    """A study's outcome and its jobs, where `answer(job)` gives the fields of each run."""
    record, jobs = open_record(scenarios), []

    def run(job):
        jobs.append(job)
        outputs = answer(job)
        if outputs.get("failure"):
            outputs.setdefault("status", Status.CRASHED)
        return Run(key=job.key, instance=job.instance.fingerprint, seed=job.seed, **outputs)

    found = answered(search_and_compare(Evaluator(scenarios[0])), run)
    return judged(record, [found], scenarios[0].params)[0], jobs


def is_running(process_id):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(int(process_id)).status() != psutil.STATUS_ZOMBIE
    return False


def copy_of_source(folder):
    """A checkout that a test may edit, for `start`'s root."""
    for name in ("algorithms", "shim", "studies", "swarmtune", "tuning"):
        shutil.copytree(ROOT / name, Path(folder, name), True, shutil.ignore_patterns("*.pyc"))
    return Path(folder).resolve()


def start(*words, root=ROOT, **environment):
    """A command in a process of its own."""
    return subprocess.Popen(
        [sys.executable, "-m", "tuning", *map(str, words)],
        env=os.environ | {"PYTHONPATH": str(root)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process, status=0):
    out, err = process.communicate(timeout=600)
    assert process.returncode == status, err
    assert "Traceback" not in err, err
    return Finished(process.returncode, out, err)


def wait_until(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.02)


def journal(output="mlruns"):
    """The keys of the runs that were committed, in order."""
    texts = [path.read_text(errors="replace") for path in Path(output).glob("*/*/ledger.log")]
    lines = [line.split(" ") for text in texts for line in text.splitlines()]
    return [line[1] for line in lines if line[-1].endswith("}") and line[1].startswith("run/")]


def optuna_storage(path):
    return JournalStorage(JournalFileBackend(str(path)))


def query(database, statement):
    with contextlib.closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(statement).fetchall()


def tracked(output="mlruns", uri=None):
    """An MLflow client, and the runs of every experiment."""
    from mlflow import MlflowClient

    from swarmtune.tuning.report.tracking.store import Store

    client = MlflowClient(uri or Store(Path(output).absolute(), None).uri)
    experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    return client, client.search_runs(experiments, max_results=5000)


def with_role(runs, role):
    return [run for run in runs if run.data.tags["role"] == role]


def assert_tracked_once(result, output="mlruns", uri=None):
    _, runs = tracked(output, uri)
    numbers = sorted(int(run.data.tags["trial"]) for run in with_role(runs, "trial"))
    assert numbers == list(range(result["solvers"][0]["trials"]))
    assert len(with_role(runs, "default")) == len(with_role(runs, "tuned")) == 1
    assert {run.info.status for run in runs} == {"FINISHED"}
