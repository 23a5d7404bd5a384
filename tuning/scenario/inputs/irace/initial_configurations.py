"""Reads irace's table of initial configurations."""

import math
import re
from pathlib import Path

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.tuning.scenario.inputs.lines import lines_of
from swarmtune.tuning.space.dimension import Dimension
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.documents import located

_CELL = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")


def read_configurations(path: Path, space: Space) -> list[Values]:
    """Return the table's configurations in their order, without the forbidden ones."""
    lines = lines_of(path)
    if len(lines) < 2:
        raise InputError(f"{path}: expected a line of parameters' names, then one of values")
    names, declared = _cells(lines[0].text), [each.name for each in space.dimensions]
    for name in names:
        if name not in declared:
            raise lines[0].error(unknown("parameter", name, declared))
        if names.count(name) > 1:
            raise lines[0].error(f"the column {name} is there twice")
    for name in space.distributions:
        if name not in names:
            raise lines[0].error(f"the column {name} is missing")

    configurations: list[Values] = []
    # R writes a row's label before its values.
    is_labelled = all(len(_cells(line.text)) == len(names) + 1 for line in lines[1:])
    for line in lines[1:]:
        cells = _cells(line.text)
        if is_labelled:
            del cells[0]
        if len(cells) != len(names):
            raise line.error(f"expected {len(names)} values, found {len(cells)}")
        row = {
            name: cell
            for name, cell in zip(names, cells, strict=True)
            if cell not in ("NA", "<NA>")
        }
        with located(line.error):
            values = _configuration(row, space)
        if values in configurations:
            raise line.error("this configuration is there twice")
        if any(rule.holds(values) for rule in space.forbidden):
            log.warning(str(line.error("this configuration is forbidden, and is left out")))
        else:
            configurations.append(values)
    return configurations


def _cells(text: str) -> list[str]:
    return ["".join(kinds) for kinds in _CELL.findall(text)]


def _configuration(row: dict[str, str], space: Space) -> Values:
    values = Space(space.dimensions).settle(lambda each, others: _value(each, row, others))
    assert values is not None
    for name in row.keys() - values.keys():
        log.warning(f"{name} is inactive in an initial configuration, so its value is not passed")
    return values


def _value(dimension: Dimension, row: dict[str, str], others: Values) -> Value:
    name = dimension.name
    if name not in row and not dimension.distribution:
        return dimension.values[0]
    if name not in row:
        raise InputError(f"{name} is active here, so it cannot be NA")
    if not dimension.is_number:
        if row[name] not in dimension.values:
            raise InputError(unknown(f"value for {name}", row[name], map(str, dimension.values)))
        return row[name]
    try:
        number = float(row[name])
    except ValueError:
        number = math.nan
    if dimension.digits is not None:
        number = round(number, dimension.digits)
    low, high = dimension.ends(others) or (math.nan, math.nan)
    if not low <= number <= high or (dimension.kind == "integer" and number % 1):
        wanted = f"{dimension.number_noun} from {low:g} to {high:g}"
        raise InputError(f"{name} must be {wanted}, got {row[name]}")
    return dimension.typed(number)
