"""The parameter file."""

import re
from collections.abc import Sequence
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.scenario.inputs.irace.statements import statements_in
from swarmtune.tuning.scenario.inputs.lines import Line, lines_of
from swarmtune.tuning.space.dimension import MOST_DIGITS, Bound, Dimension, Kind, bound_of
from swarmtune.tuning.space.expression import Expression
from swarmtune.tuning.space.parsing import NUMBER, STRING
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.commands.template import split_words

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
    """The space and each parameter's switch. Older scenarios give the digits and the rules."""
    sections: dict[str, list[Line]] = {"": [], "[forbidden]": [], "[global]": []}
    section = sections[""]
    for line in lines_of(path):
        if line.text in sections:
            section = sections[line.text]
        else:
            section.append(line)
    for line in sections["[global]"]:
        match = re.fullmatch(r"digits\s*(?:=|<-)\s*(\d{1,2})L?", line.text)
        if not (match and 1 <= (digits := int(match[1])) <= MOST_DIGITS):
            raise line.error(f"[global] takes only digits = 1 to 15, found `{line.text[:60]}`")
    if not (rows := [(line, _fields(line)) for line in sections[""]]):
        raise InputError(f"{path}: there is no parameter")

    names, switches, dimensions, rules = [fields[0] for _, fields in rows], {}, [], []
    for line, (name, switch, kind, domain, condition) in rows:
        with line.blamed():
            if name in switches:
                raise InputError(f"the parameter {name} is declared twice")
            switches[name] = switch
            dimensions.append(_dimension(name, kind, domain, condition, names, digits))
            for value in dimensions[-1].values or ["0"]:
                split_words(f"{switch}{value}")
    for (line, _), dimension in zip(rows, dimensions, strict=True):
        for other in dimensions:
            if other.name in dimension.bounded_by and not other.is_number:
                raise line.error(f"a bound cannot depend on {other.name}, which is no number")
    forbidden = [*forbidden, *statements_in(sections["[forbidden]"])]
    for line in forbidden:
        with line.blamed():
            rules.append(Expression(line.text, names))
    space = Space(dimensions, rules)
    try:
        space.check()
    except InputError as error:
        for line in (*sections[""], *forbidden):
            if (quoted := re.match(r"in `(.*?)`: ", str(error))) and quoted[1] in line.text:
                raise line.error(str(error)) from None
        raise InputError(f"{path}: {error}") from None
    return space, switches


def _fields(line: Line) -> list[str]:
    fields, rest = [], line.text
    for wanted, pattern in _FIELDS.items():
        if not (match := re.match(pattern, rest)):
            raise line.error(f"expected {wanted}, found {f'`{rest[:40]}`' if rest else 'nothing'}")
        fields.append(match[1] or "")
        rest = rest[match.end() :].lstrip()
    return fields


def _dimension(
    name: str, letters: str, domain: str, condition: str, names: Sequence[str], digits: int
) -> Dimension:
    kind, when = _KINDS[letters[0]], Expression(condition, names) if condition else None
    if kind in ("categorical", "ordinal"):
        values = _values(domain)
        if kind == "ordinal" and all(re.fullmatch(f"-?{NUMBER}", value) for value in values):
            numbers = list(map(float, values))
            if numbers != sorted(numbers):
                log.warning(
                    f"the values of the ordinal {name} do not increase; their order is kept"
                )
        return Dimension(name, kind, values=values, when=when)
    if len(ends := _split(domain)) != 2:
        raise InputError(f"the domain of {name} must be (low, high), found ({domain})")
    low, high = (bound_of(end[1:-1] if re.fullmatch(STRING, end) else end, names) for end in ends)
    places = _places(name, (low, high), digits) if kind == "real" else None
    return Dimension(name, kind, low, high, letters.endswith("log"), (), when, places)


def _places(name: str, ends: Sequence[Bound], digits: int) -> int | None:
    """More than `digits` where a bound needs them, since rounding it would change the range."""
    fixed = [end for end in ends if not isinstance(end, Expression)]
    enough = (
        places
        for places in range(digits, MOST_DIGITS + 1)
        if digits == MOST_DIGITS or all(end == round(end, places) for end in fixed)
    )
    if (places := next(enough, None)) != digits:
        instead = f"{places} decimal places" if places else "significant digits instead"
        log.warning(f"the bounds of {name} need more than digits = {digits}, so it gets {instead}")
    return places


def _values(domain: str) -> tuple[str, ...]:
    values, rest = [], domain.strip()
    while rest:
        if not (match := re.match(r'(?:"([^"]*)"|([^",]+?))\s*(?:,\s*|$)', rest)):
            raise InputError(f"expected a value, in quotes if it is empty, found `{rest[:40]}`")
        values.append(match[2] or match[1])
        rest = rest[match.end() :]
    return tuple(values)


def _split(domain: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in re.findall(rf"{STRING}|.", domain):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]
