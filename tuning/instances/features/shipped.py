"""Cheap features of the built-in problems, and of CNF, MPS and VRPLIB files."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.filenames import unpacked_name
from swarmtune.algorithms.problems.text import read_text
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import OpaqueData

_LARGEST_FILE = 2**31
_NO_CLAUSE = re.compile(r"^[ \t]*[cp].*", re.MULTILINE)

Values = dict[str, float]


def shipped_features(instance: Instance) -> Values:
    """Return the features that suit an instance's problem, or its file's suffix."""
    if not isinstance(instance.data, OpaqueData):
        return _of_problem(instance.data)
    path = instance.path
    suffix = Path(unpacked_name(path)).suffix.lower() if path else ""
    if not (path and suffix in _READERS):
        raise InputError(
            f"we have features for {', '.join(_READERS)} files, and {instance.name} is none of "
            "those. Give a function or a table as features"
        )
    text = read_text(path, _LARGEST_FILE)
    try:
        return _READERS[suffix](text)
    except (ValueError, KeyError, IndexError, RuntimeError) as error:
        raise InputError(f"{path}: no features, since it is no {suffix} file: {error}") from None


def _statistics(name: str, values: Any) -> Values:
    """Return the mean, the extremes and the coefficient of variation. Without values, all are 0."""
    values = np.asarray(values, float).ravel()
    values = values[np.isfinite(values)]
    if not len(values):
        values = np.zeros(1)
    return {
        f"{name}_mean": values.mean(),
        f"{name}_variation": values.std() / (np.abs(values).mean() or 1),
        f"{name}_min": values.min(),
        f"{name}_max": values.max(),
    }


def _of_problem(data: Any) -> Values:
    found = {"size": float(data.size)}
    for field in dataclasses.fields(data):
        value = getattr(data, field.name)
        if isinstance(value, np.ndarray):
            found |= {f"{field.name}_count": value.size} | _statistics(field.name, value)
        elif isinstance(value, int | float) and np.isfinite(value):
            found[field.name] = value
    return found


def _of_formula(text: str) -> Values:
    """Return those of SATzilla's features that need no search and no graph."""
    body = _NO_CLAUSE.sub("", text).partition("%")[0]  # SATLIB's ending.
    numbers = np.array([*body.split(), 0], np.int64)
    literals, clauses = numbers[numbers != 0], np.cumsum(numbers == 0)[numbers != 0]
    if not len(literals):
        raise ValueError("it has no clause")
    clauses = np.unique(clauses, return_inverse=True)[1]
    variables = np.unique(np.abs(literals), return_inverse=True)[1]
    lengths, positives = np.bincount(clauses), np.bincount(clauses, literals > 0)
    degrees = np.bincount(variables)
    return {
        "variables": len(degrees),
        "clauses": len(lengths),
        "clauses_per_variable": len(lengths) / len(degrees),
        "unary_share": np.mean(lengths == 1),
        "binary_share": np.mean(lengths == 2),
        "ternary_share": np.mean(lengths == 3),
        "horn_share": np.mean(positives <= 1),
        **_statistics("clause_length", lengths),
        **_statistics("variable_degree", degrees),
        **_statistics("positive_share", np.bincount(variables, literals > 0) / degrees),
    }


def _of_mip(text: str) -> Values:
    """Return an MPS file's sizes, its kinds of row and column, and its coefficients' spread."""
    sections = _sections_of(text)
    senses = {name: sense.upper() for sense, name in sections["ROWS"]}
    objective = next((name for name, sense in senses.items() if sense == "N"), None)
    rows = {name: 0 for name, sense in senses.items() if sense != "N"}
    columns: Counter[str] = Counter()
    integers, costs, coefficients, is_integer = set(), [], [], False
    for column, *entries in sections["COLUMNS"]:
        if "'MARKER'" in entries:
            is_integer = "'INTORG'" in entries
            continue
        columns[column] += 0
        if is_integer:
            integers.add(column)
        for row, value in zip(entries[::2], map(float, entries[1::2]), strict=True):
            if row == objective:
                costs.append(value)
            elif senses[row] != "N" and value:
                rows[row] += 1
                columns[column] += 1
                coefficients.append(abs(value))
    binaries = set(integers)  # An integer column without bounds is a binary one.
    for kind, *words in sections.get("BOUNDS", []):
        has_value = kind.upper() in ("UP", "LO", "FX", "UI", "LI", "SC")
        column = next((each for each in reversed(words[: -1 if has_value else None])), "")
        if kind.upper() in ("BV", "UI", "LI"):
            integers.add(column)
        if kind.upper() == "BV" or (kind.upper() == "UI" and float(words[-1]) == 1):
            binaries.add(column)
        elif not has_value or float(words[-1]) not in (0, 1):
            binaries.discard(column)
    # A line may begin with the name of its set.
    sides = [each for words in sections.get("RHS", []) for each in words[len(words) % 2 + 1 :: 2]]
    if not columns:
        raise ValueError("it has no column")
    return {
        "rows": len(rows),
        "columns": len(columns),
        "nonzeros": len(coefficients),
        "rows_per_column": len(rows) / len(columns),
        "density": len(coefficients) / max(len(rows) * len(columns), 1),
        "binary_share": len(binaries) / len(columns),
        "integer_share": len(integers - binaries) / len(columns),
        "equality_share": [*senses.values()].count("E") / max(len(rows), 1),
        "objective_share": np.count_nonzero(costs) / len(columns),
        **_statistics("row_degree", [*rows.values()]),
        **_statistics("column_degree", [*columns.values()]),
        **_statistics("coefficient", coefficients),
        **_statistics("cost", costs),
        **_statistics("right_hand_side", [*map(float, sides)]),
    }


def _sections_of(text: str) -> dict[str, list[list[str]]]:
    """Return the words on each line of an MPS file, under their section's name."""
    sections: dict[str, list[list[str]]] = {}
    lines: list[list[str]] = []
    for line in text.splitlines():
        if not (words := line.split()) or line.startswith("*"):
            continue
        if line[0].isspace():
            lines.append(words)
        else:
            lines = sections.setdefault(words[0].upper(), [])
    return sections


def _of_routing(text: str) -> Values:
    """Return a VRPLIB file's size, the layout of its clients, and how tight its limits are."""
    data = parse_vrplib(text)
    distances = np.asarray(data["edge_weight"], float)
    depot = int(np.ravel(data.get("depot", [0]))[0])
    clients = np.delete(np.arange(len(distances)), data.get("depot", [0]))
    between = distances[np.ix_(clients, clients)]
    typical = between.mean() or 1.0
    np.fill_diagonal(between, np.inf)
    capacity = float(np.mean(data.get("capacity", 0)))
    demands = np.asarray(data.get("demand", np.zeros(len(distances))), float)[clients]
    windows = np.asarray(data.get("time_window", [[0, 1]] * len(distances)), float)
    return {
        "clients": len(clients),
        "fewest_routes": demands.sum() / capacity if capacity else 1,
        **_statistics("demand_share", demands / capacity if capacity else []),
        **_statistics("nearest_neighbour", between.min(axis=1) / typical),
        **_statistics("depot_distance", distances[depot, clients] / typical),
        **_statistics("window_share", np.diff(windows[clients]) / (np.ptp(windows) or 1)),
    }


_READERS: dict[str, Callable[[str], Values]] = {
    ".cnf": _of_formula,
    ".dimacs": _of_formula,
    ".mps": _of_mip,
    ".vrp": _of_routing,
    ".vrplib": _of_routing,
    ".vrptw": _of_routing,
}
