"""One run of CP-SAT, for cpsat.toml and cpsat-gap.toml. Its times are deterministic ones."""

import contextlib
import math
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from google.protobuf import message, text_format
from ortools.linear_solver import linear_solver_pb2, pywraplp
from ortools.linear_solver.python import model_builder
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

from swarmtune.tuning.shipped import exact

_NO_MODEL = "CP-SAT finds no model in it"
_FOR_DATA = "if it holds your data, give a function that builds the model, as FILE.py:FUNCTION"


def for_time(parameters: exact.Options, model: Any, seed: int, cutoff: float = math.inf) -> Any:
    return exact.timed(solve, parameters, model, seed, cutoff)


def for_gap(parameters: exact.Options, model: Any, seed: int) -> Any:
    return exact.gap(solve, parameters, model, seed)


def solve(run: exact.Run) -> exact.Ending:
    """Solve a `CpModel` that a user's function has built, or the model in a file."""
    options = run.options | {"random_seed": run.seed, "max_deterministic_time": run.limit}
    if run.is_permuted:
        options |= {"permute_variable_randomly": True, "permute_presolve_constraint_order": True}
    text = "\n".join(f"{name}: {value}" for name, value in options.items())
    model = run.model
    if isinstance(model, str) and model.lower().endswith(".mps"):
        return _solve_mps(model, text)
    if isinstance(model, str):
        model = _read(Path(model))
    if not isinstance(model, cp_model.CpModel):
        raise TypeError(f"the function must return a CpModel, and gave {repr(model)[:60]}")
    solver = cp_model.CpSolver()
    if not solver.parameters.parse_text_format(text):
        raise ValueError(f"CP-SAT refuses one of {', '.join(options)}")
    status = solver.status_name(solver.solve(model))
    if status == "MODEL_INVALID":
        raise ValueError(f"{_NO_MODEL} that is valid: {solver.solution_info()}")
    bounds = solver.objective_value, solver.best_objective_bound
    return _ending(status, solver.deterministic_time, *bounds)


def _ending(status: str, time: float, primal: float, dual: float) -> exact.Ending:
    has_solution = status in ("OPTIMAL", "FEASIBLE")
    return exact.Ending(
        status in ("OPTIMAL", "INFEASIBLE"), time, primal if has_solution else None, dual
    )


def _read(path: Path) -> cp_model.CpModel:
    """Read a model as `export_to_file` writes it: as text if its name ends in txt."""
    model = cp_model.CpModel()
    try:
        if path.name.lower().endswith(("txt", ".textproto")):
            text = path.read_text(encoding="utf-8-sig")
        else:
            text = text_format.MessageToString(
                cp_model_pb2.CpModelProto.FromString(path.read_bytes())
            )
    except (UnicodeDecodeError, message.DecodeError):
        raise ValueError(_NO_MODEL) from None
    if not (model.proto.parse_text_format(text) and len(model.proto.variables)):
        raise ValueError(f"{_NO_MODEL}; {_FOR_DATA}")
    return model


def _solve_mps(path: str, options: str) -> exact.Ending:
    """Go through OR-Tools' linear solver, where only the log has the deterministic time."""
    model = model_builder.Model()
    if not (model.import_from_mps_file(path) and model.num_variables):
        raise ValueError(_NO_MODEL)
    request = linear_solver_pb2.MPModelRequest(
        model=model.export_to_proto(),
        solver_type=linear_solver_pb2.MPModelRequest.SAT_INTEGER_PROGRAMMING,
        solver_specific_parameters=options,
        enable_internal_solver_output=True,
    )
    response = linear_solver_pb2.MPSolutionResponse()
    with tempfile.TemporaryFile() as log:
        with _output_into(log):
            pywraplp.Solver.SolveWithProto(request, response)
        log.seek(0)
        times = re.findall(rb"(?m)^deterministic_time: (\S+)", log.read())
    status = linear_solver_pb2.MPSolverResponseStatus.Name(response.status).removeprefix(
        "MPSOLVER_"
    )
    if status not in ("OPTIMAL", "FEASIBLE", "INFEASIBLE", "NOT_SOLVED"):
        raise ValueError(f"{_NO_MODEL} that it can take: {status} {response.status_str}")
    time = float(times[-1]) if times else 0.0
    return _ending(status, time, response.objective_value, response.best_objective_bound)


@contextlib.contextmanager
def _output_into(file: IO[bytes]) -> Iterator[None]:
    kept = os.dup(1)
    os.dup2(file.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
