"""What the benchmarks share."""

import os
import subprocess
import sys
import time
import tomllib
from argparse import ArgumentParser
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from swarmtune.tuning.execution.task import Returned, Subtask, Task
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.params import DEFAULT_PARAMS, Params
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.targets.job import Job

FRESH_SEEDS = 2**32  # A study's seeds are all below 2**31.


def parser_for(description: str | None) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument("--data-dir", action="append", default=[], type=Path)
    return parser


def add_params_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="CLASS.FIELD=VALUE",
        help="change a constant of tuning/params.py, as in scoring.risk_aversion=0",
    )


def params_with(assignments: Iterable[str]) -> Params:
    """Return the usual constants with some changed. The values are written as in TOML."""
    params = DEFAULT_PARAMS
    for assignment in assignments:
        ((group, changes),) = tomllib.loads(assignment).items()
        changed: Any = replace(getattr(params, group), **changes)
        params = replace(params, **{group: changed})
    return params


def show(title: str, headings: list[str], rows: list[list[str]]) -> None:
    print(Table(title, headings, rows).markdown(), flush=True)


def answered(task: Task[Returned], answer: Callable[[Job], Run]) -> Returned:
    """What a task comes to, one job after another, without threads or a ledger."""
    runs: Any = None
    while True:
        try:
            wanted = task.send(runs)
        except StopIteration as end:
            return cast(Returned, end.value)
        if isinstance(wanted, Subtask):
            wanted.finish(answered(wanted.task, answer))
        runs = [] if isinstance(wanted, Subtask) else list(map(answer, wanted))


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def command(*words: object) -> list[str]:
    return [sys.executable, "-m", "swarmtune", *map(str, words)]


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    out: str


def measure(*words: object, status: int = 0, environment: dict[str, str] | None = None) -> Usage:
    """A whole command, from the start of its process."""
    started = time.perf_counter()
    process = subprocess.Popen(
        command(*words), stdout=subprocess.PIPE, text=True, env=os.environ | (environment or {})
    )
    out = process.stdout.read() if process.stdout else ""
    _, ending, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ending)
    if process.returncode != status:
        raise SystemExit(f"{words} ended with status {process.returncode}")
    seconds = time.perf_counter() - started
    return Usage(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, out)
