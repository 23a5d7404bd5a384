"""Brings the entries of a version 1 ledger into today's form as they are read.

Entries never change, so an old ledger that a study goes on with holds entries of both versions.
"""

import re
from typing import Any

from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.ledger.run import Status

Entry = dict[str, Any]

# Version 1 had no status, and told these two failures from a crash by their messages.
_REJECTED = re.compile(r"the cost is -?(inf|[\d.]+e\+\d+)")
_MEMOUT = "it needed more memory than memory_limit"


def upgraded_run(run: Entry) -> Entry:
    """Return a run's entry with a status."""
    if "status" in run:
        return run
    failure = run.get("failure")
    if run.get("capped"):
        status = Status.CAPPED
    elif run.get("timed_out"):
        status = Status.TIMEOUT if failure else Status.STOPPED
    elif not failure:
        status = Status.OK
    elif _REJECTED.fullmatch(failure):
        status = Status.REJECTED
    else:
        status = Status.MEMOUT if failure == _MEMOUT else Status.CRASHED
    return run | {"status": status}


def upgraded_study(study: Entry) -> Entry:
    """Return a study's entry with searches and comparisons.

    Version 1 had one record for each solver. A comparison was stored as a study without trials,
    with its baseline as the `rival`.
    """
    if "solvers" not in study:
        return study
    solvers, baseline = study["solvers"], study.get("rival")
    changes = {
        "instances": [each | {"scale": each.get("unit")} for each in study["instances"]],
        "searches": [] if baseline else [_search(each) for each in solvers],
        "comparisons": [_comparison(each, baseline) for each in solvers],
    }
    if warm_start := study.get("warm_start"):
        changes["warm_start"] = warm_start | {"trained_on": warm_start["exposure"]}
    return study | changes


def _search(solver: Entry) -> Entry:
    step = solver["label"].removeprefix(solver["solver"])  # As in "-30pct".
    search = solver | {"percent": int(step[1:].removesuffix("pct")) if step else 100}
    search["needs_proof"] = True  # So its export stays what it was.
    if account := solver.get("account"):
        search["importance"] = account | {"effects": account["earnings"]}
    return search


def _comparison(solver: Entry, first: Entry | None) -> Entry:
    label, target = solver["label"], _target(solver)
    baseline = solver["default"] | {"phrase": solver.get("baseline", DEFAULTS)}
    challenger = solver["tuned"] | {"label": label, "target": target}
    if first:
        baseline |= {"label": first["label"], "role": "baseline", "target": _target(first)}
        challenger |= {"role": "contender", "phrase": label}
    else:
        baseline |= {"label": label, "role": "default", "target": target}
        challenger |= {"role": "tuned", "phrase": f"Tuned {label}"}
    return solver | {
        "baseline": baseline,
        "challenger": challenger,
        "normalisation": solver.get("yardstick"),
        "scales": solver.get("units"),
        "outlier": solver.get("threat", 0.0),
    }


def _target(solver: Entry) -> Entry:
    spec = solver.get("recipe")
    # Release 0.1, which stored no units, wrote 0 retries where the user had said nothing.
    is_first_release = "default" in solver and solver.get("units") is None
    if spec and is_first_release and spec.get("retries") == 0:
        spec = {key: value for key, value in spec.items() if key != "retries"}
    known = {key: solver[key] for key in ("code", "edition") if key in solver}
    return known | {"name": solver["solver"], "spec": spec}
