"""One run of SCIP, for scip.toml and scip-gap.toml."""

import math
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model

from swarmtune.tuning.shipped import exact

_EMPHASES = {
    "heuristics": "setHeuristics",
    "presolving": "setPresolve",
    "separating": "setSeparating",
}
_CPU_CLOCK = 1


def for_time(parameters: exact.Options, model: str, seed: int, cutoff: float = math.inf) -> Any:
    return exact.timed(solve, parameters, model, seed, cutoff)


def for_gap(parameters: exact.Options, model: str, seed: int) -> Any:
    return exact.gap(solve, parameters, model, seed)


def solve(run: exact.Run) -> exact.Ending:
    scip = solved(run)
    status, seconds = scip.getStatus(), scip.getSolvingTime()
    if status in ("infeasible", "unbounded", "inforunbd"):
        return exact.Ending(True, seconds)
    if status not in ("optimal", "timelimit"):
        raise RuntimeError(f"SCIP ended with the status {status}")
    primal = scip.getPrimalbound() if scip.getNSols() else None
    dual = math.inf if scip.isInfinity(abs(scip.getDualbound())) else scip.getDualbound()
    return exact.Ending(status == "optimal", seconds, primal, dual)


def solved(run: exact.Run) -> Model:
    scip, options = Model(), dict(run.options)
    scip.hideOutput()
    for name, setter in _EMPHASES.items():  # Each sets many parameters, so they come first.
        if (emphasis := options.pop(name, "default")) != "default":
            getattr(scip, setter)(getattr(SCIP_PARAMSETTING, emphasis.upper()))
    options |= {"timing/clocktype": _CPU_CLOCK, "limits/time": min(run.limit, scip.infinity())}
    options["randomization/randomseedshift"] = run.seed
    if run.is_permuted:
        options |= {
            "randomization/permutationseed": run.seed or 1,
            "randomization/permutevars": True,
        }
    scip.setParams(options)
    try:
        scip.readProblem(run.model)
    except OSError:
        raise ValueError("SCIP finds no model in it") from None
    if not scip.getNVars():
        raise ValueError("SCIP finds no model in it")
    scip.optimize()
    return scip
