"""A study's trials in a database that Optuna and its dashboard open.

Through Optuna's own storage, that would take a second, and several milliseconds for each trial.
"""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, json_to_distribution

from swarmtune.tuning.comparison.outcome import Outcome
from swarmtune.tuning.ledger.files import replacing
from swarmtune.tuning.ledger.records import SolverRecord, Trial

_SCHEMA, _SCHEMA_VERSION = Path(__file__).with_name("optuna.sql"), 12
_VALUE = "mean rank of a trial's runs, as a normal quantile"

Domains = dict[str, BaseDistribution]


def domains_of(record: SolverRecord) -> Domains:
    return {name: json_to_distribution(text) for name, text in record.space.items()}


def coordinates(trial: Trial, domains: Domains) -> dict[str, float]:
    """Its values as Optuna keeps them. A default may lie outside its domain, and is left out."""
    return {
        name: domain.to_internal_repr(value)
        for name, domain in domains.items()
        if _holds(domain, value := trial.parameters.get(name))
    }


def write_database(outcomes: Sequence[Outcome], path: Path) -> None:
    with replacing(path) as draft, closing(sqlite3.connect(draft)) as database, database:
        database.executescript(f"BEGIN; {_SCHEMA.read_text(encoding='utf-8')}")
        _insert(database, "version_info", _SCHEMA_VERSION, optuna.__version__)
        for outcome in outcomes:
            _add_study(database, outcome)


def _add_study(database: sqlite3.Connection, outcome: Outcome) -> None:
    record, now = outcome.record, f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f}"
    study, domains = _insert(database, "studies", record.label), domains_of(record)
    _insert(database, "study_directions", "MINIMIZE", study, 0)
    for key, value in {"value": _VALUE, "winner": record.winner}.items():
        _insert(database, "study_user_attributes", study, key, json.dumps(value))
    for number, (trial, summary) in enumerate(zip(record.trials, outcome.trials, strict=True)):
        state = "FAIL" if trial.outcome == "failed" else "COMPLETE"
        row = _insert(database, "trials", number, study, state, now, now)
        if state == "COMPLETE":
            _insert(database, "trial_values", row, 0, trial.score, "FINITE")
        notes = {"arpe": summary.arpe, "runs": summary.runs, "outcome": trial.outcome}
        for key, note in notes.items():
            _insert(database, "trial_user_attributes", row, key, json.dumps(note))
        values = coordinates(trial, domains).items()
        database.executemany(
            "INSERT INTO trial_params VALUES (NULL, ?, ?, ?, ?)",
            [(row, name, value, record.space[name]) for name, value in values],
        )


def _insert(database: sqlite3.Connection, table: str, *values: object) -> int | None:
    """Returns the row's id, which every table has first."""
    marks = ", ?" * len(values)
    return database.execute(f"INSERT INTO {table} VALUES (NULL{marks})", values).lastrowid


def _holds(domain: Any, value: Any) -> bool:
    if isinstance(domain, CategoricalDistribution):
        return value in domain.choices
    return value is not None and bool(domain.low <= value <= domain.high)
