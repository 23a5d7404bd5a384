"""One run of HiGHS, for highs.toml and highs-gap.toml."""

import math
import time
from typing import Any

import numpy as np
from highspy import Highs, HighsModelStatus, HighsStatus, kSolutionStatusFeasible

from swarmtune.tuning.shipped import exact

_WITHOUT_OPTIMUM = (
    HighsModelStatus.kInfeasible,
    HighsModelStatus.kUnbounded,
    HighsModelStatus.kUnboundedOrInfeasible,
)


def for_time(parameters: exact.Options, model: str, seed: int, cutoff: float = math.inf) -> Any:
    return exact.timed(solve, parameters, model, seed, cutoff)


def for_gap(parameters: exact.Options, model: str, seed: int) -> Any:
    return exact.gap(solve, parameters, model, seed)


def solve(run: exact.Run) -> exact.Ending:
    highs = loaded(run.options | {"random_seed": run.seed, "time_limit": run.limit}, run.model)
    if run.is_permuted:
        permute(highs, run.seed)
    started = time.process_time()
    highs.run()
    seconds, status, info = time.process_time() - started, highs.getModelStatus(), highs.getInfo()
    if status in _WITHOUT_OPTIMUM:
        return exact.Ending(True, seconds)
    if status == HighsModelStatus.kOptimal:
        return exact.Ending(True, seconds, info.objective_function_value)
    if status != HighsModelStatus.kTimeLimit:
        raise RuntimeError(f"HiGHS ended with the status {highs.modelStatusToString(status)}")
    has_solution = info.primal_solution_status == kSolutionStatusFeasible
    primal = info.objective_function_value if has_solution else None
    dual = info.mip_dual_bound if info.mip_node_count >= 0 else math.inf  # An LP has none.
    return exact.Ending(False, None, primal, dual)  # Its limit goes by the wall, and not by CPU.


def loaded(options: exact.Options, model: str) -> Highs:
    highs = Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if highs.setOptionValue(name, value) != HighsStatus.kOk:
            raise ValueError(f"HiGHS {highs.version()} refuses {name} = {value}")
    if highs.readModel(model) == HighsStatus.kError or not highs.getNumCol():
        raise ValueError("HiGHS finds no model in it")
    return highs


def permute(highs: Highs, seed: int) -> None:
    """Put the model's rows in a random order, and its columns too unless it is quadratic."""
    from scipy.sparse import csc_array

    generator, model = np.random.default_rng(seed), highs.getModel()
    lp, matrix = model.lp_, model.lp_.a_matrix_
    rows, columns = generator.permutation(lp.num_row_), generator.permutation(lp.num_col_)
    if model.hessian_.dim_:
        columns.sort()
    entries = matrix.value_, matrix.index_, matrix.start_
    moved = csc_array(entries, (lp.num_row_, lp.num_col_))[rows][:, columns].tocsc()
    moved.sort_indices()
    matrix.value_, matrix.index_, matrix.start_ = moved.data, moved.indices, moved.indptr
    for order, names in (
        (rows, ("row_lower_", "row_upper_", "row_names_")),
        (columns, ("col_cost_", "col_lower_", "col_upper_", "col_names_", "integrality_")),
    ):
        for name in names:
            if len(values := getattr(lp, name)):
                setattr(lp, name, [values[at] for at in order])
    highs.passModel(model)
