"""Reads irace's parameter file."""

import re
from collections.abc import Sequence
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.scenario.inputs.irace.statements import statements_in
from swarmtune.tuning.scenario.inputs.lines import Line, lines_of, split_fields
from swarmtune.tuning.space.dimension import MOST_DIGITS, Bound, Dimension, Kind, bound_of
from swarmtune.tuning.space.expression import Expression
from swarmtune.tuning.space.parsing import NUMBER, STRING
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.commands.template import split_words
from swarmtune.tuning.text.documents import located

_KINDS: dict[str, Kind] = {"r": "real", "i": "integer", "c": "categorical", "o": "ordinal"}
_FIELDS = {
    "a name": r"([\w.]+)(?=\s|$)",
    'a switch in quotes, such as "--size "': r'"([^"]*)"',
    "a type: r, i, c, o, r,log or i,log": r"([ri],log|[rico])(?=[\s(])",
    "a domain in brackets": r"\(([^|]*)\)",
    "| and a condition, or the line's end": r"(?:\|(.*\S.*))?$",
}


def read_parameters(
    path: Path, digits: int, forbidden: Sequence[Line]
) -> tuple[Space, dict[str, str]]:
    """Return the space in a parameter file, and each parameter's switch.

    Args:
        path: The file.
        digits: The decimal places of reals, unless the file's [global] section gives them.
        forbidden: The rules that an older scenario gives outside this file.
    """
    sections = _sections(path)
    for line in sections["[global]"]:
        digits = _digits(line)
    if not sections[""]:
        raise InputError(f"{path}: there is no parameter")
    dimensions, switches = _parameters(sections[""], digits)
    forbidden = [*forbidden, *statements_in(sections["[forbidden]"])]
    rules = []
    for line in forbidden:
        with located(line.error):
            rules.append(Expression(line.text, list(switches)))
    space = Space(dimensions, rules)
    try:
        space.check()
    except InputError as error:
        quoted = re.match(r"in `(.*?)`: ", str(error))  # The expression at fault.
        for line in (*sections[""], *forbidden):
            if quoted and quoted[1] in line.text:
                raise line.error(str(error)) from None
        raise InputError(f"{path}: {error}") from None
    return space, switches


def _sections(path: Path) -> dict[str, list[Line]]:
    """Return the lines under each heading. The parameters come first, under none."""
    sections: dict[str, list[Line]] = {"": [], "[forbidden]": [], "[global]": []}
    section = sections[""]
    for line in lines_of(path):
        if line.text in sections:
            section = sections[line.text]
        else:
            section.append(line)
    return sections


def _digits(line: Line) -> int:
    match = re.fullmatch(r"digits\s*(?:=|<-)\s*(\d{1,2})L?", line.text)
    if not (match and 1 <= int(match[1]) <= MOST_DIGITS):
        raise line.error(f"[global] takes only digits = 1 to 15, found `{line.text[:60]}`")
    return int(match[1])


def _parameters(lines: list[Line], digits: int) -> tuple[list[Dimension], dict[str, str]]:
    """Return the dimension on each line, and the switches by their parameters' names."""
    rows = []
    for line in lines:
        with located(line.error):
            rows.append(split_fields(line.text, _FIELDS))
    names = [row[0] for row in rows]
    dimensions, switches = [], {}
    for line, (name, switch, kind, domain, condition) in zip(lines, rows, strict=True):
        with located(line.error):
            if name in switches:
                raise InputError(f"the parameter {name} is declared twice")
            switches[name] = switch
            dimension = _dimension(name, kind, domain, condition, names, digits)
            for value in dimension.values or ["0"]:
                split_words(f"{switch}{value}")  # Finds an unclosed quote before any run does.
        dimensions.append(dimension)
    for line, dimension in zip(lines, dimensions, strict=True):
        for other in dimensions:
            if other.name in dimension.bounded_by and not other.is_number:
                raise line.error(f"a bound cannot depend on {other.name}, which is no number")
    return dimensions, switches


def _dimension(
    name: str, letters: str, domain: str, condition: str, names: Sequence[str], digits: int
) -> Dimension:
    kind = _KINDS[letters[0]]
    when = Expression(condition, names) if condition else None
    if kind in ("categorical", "ordinal"):
        values = _values(domain)
        if kind == "ordinal" and all(re.fullmatch(f"-?{NUMBER}", value) for value in values):
            numbers = list(map(float, values))
            if numbers != sorted(numbers):
                log.warning(
                    f"the values of the ordinal {name} do not increase; their order is kept"
                )
        return Dimension(name, kind, values=values, when=when)
    ends = _split(domain)
    if len(ends) != 2:
        raise InputError(f"the domain of {name} must be (low, high), found ({domain})")
    low, high = (bound_of(_unquoted(end), names) for end in ends)
    places = _places(name, (low, high), digits) if kind == "real" else None
    return Dimension(name, kind, low, high, log=letters.endswith("log"), when=when, digits=places)


def _unquoted(text: str) -> str:
    if re.fullmatch(STRING, text):
        return text[1:-1]
    return text


def _places(name: str, ends: Sequence[Bound], digits: int) -> int | None:
    """Return the decimal places of a real: `digits`, or more if rounding would move a bound."""
    fixed = [end for end in ends if not isinstance(end, Expression)]
    enough = (
        places
        for places in range(digits, MOST_DIGITS + 1)
        if digits == MOST_DIGITS or all(end == round(end, places) for end in fixed)
    )
    places = next(enough, None)
    if places != digits:
        instead = f"{places} decimal places" if places else "significant digits instead"
        log.warning(f"the bounds of {name} need more than digits = {digits}, so it gets {instead}")
    return places


def _values(domain: str) -> tuple[str, ...]:
    values, rest = [], domain.strip()
    while rest:
        match = re.match(r'(?:"([^"]*)"|([^",]+?))\s*(?:,\s*|$)', rest)
        if not match:
            raise InputError(f"expected a value, in quotes if it is empty, found `{rest[:40]}`")
        values.append(match[2] or match[1])
        rest = rest[match.end() :]
    return tuple(values)


def _split(domain: str) -> list[str]:
    """Split a domain at the commas outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in re.findall(rf"{STRING}|.", domain):
        if piece == "(":
            depth += 1
        elif piece == ")":
            depth -= 1
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]
