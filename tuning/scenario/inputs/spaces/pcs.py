"""The PCS files of ParamILS and SMAC. Each line may be in the old grammar or in the new."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.tuning.scenario.inputs.lines import Line, quoted_start, split_fields
from swarmtune.tuning.scenario.inputs.spaces.outline import Outline, SpaceEntry
from swarmtune.tuning.scenario.inputs.spaces.ranges import has_range, spelled_out
from swarmtune.tuning.text.documents import located

_WORD = r"[^\s,=|{}\[\]]+"
_FIELDS = {
    "a name": rf"({_WORD})",
    "a type": r"(\w*)",
    "{choices} or [low, high]": r"(\{[^{}]*\}|\[[^\[\],]*,[^\[\],]*\])",
    "a default in square brackets": r"\[([^\[\]]*)\]",
    "i, l, il, log or the line's end": r"(log|i?\s*l?|l\s*i)$",
}
_TYPES = {"{": ("categorical", "ordinal"), "[": ("real", "integer")}
_COMPARISONS = {"==": "EQ", "!=": "NEQ", "<=": "LE", ">=": "GE", "<": "LT", ">": "GT", "in": "IN"}
_OPERATOR = r"\s*(==|!=|<=|>=|<|>|(?<=\s)in\b)\s*"


def pcs_outline(text: str, path: Path) -> Outline:
    """Return the outline of a PCS file's text."""
    parameters, conditions, clauses = [], [], []
    for number, whole in enumerate(text.split("\n"), 1):
        line = Line(f"{path}, line {number}", re.sub("[\"']", "", whole.partition("#")[0]).strip())
        with located(line.error):
            if line.text.startswith("{"):
                if not line.text.endswith("}"):
                    raise InputError("a forbidden clause ends with }")
                clauses.append(line)
            elif "|" in line.text:
                conditions.append(line)
            elif re.search(r"[\[\]{}]", line.text):
                parameters.append(SpaceEntry(line.place, _parameter(line.text)))
            elif line.text and not line.text.endswith(":"):  # That is a heading.
                log.warning(f"{line.place}: {line.text[:60]!r} declares nothing, and is skipped")
    names = [each["name"] for each in parameters]
    grammar = _Conditions(names)
    forbidden = [SpaceEntry(line.place, _forbidden(line.text[1:-1], names)) for line in clauses]
    return Outline(str(path), parameters, list(map(grammar.entry, conditions)), forbidden)


def _parameter(text: str) -> dict[str, Any]:
    name, kind, domain, default, flags = split_fields(text, _FIELDS)
    kinds = _TYPES[domain[0]]
    if kind and kind not in kinds:
        raise InputError(f"{name} is {' or '.join(kinds)} by its brackets, and not {kind!r}")
    parameter = {"name": name, "default_value": default.strip()}
    if domain.startswith("["):
        low, high = domain[1:-1].split(",")
        kind = "uniform_int" if kind == "integer" or "i" in flags else "uniform_float"
        return parameter | {"type": kind, "lower": low, "upper": high, "log": "l" in flags}
    if flags:
        raise InputError(f"{flags} is for a range, and {name} has choices")
    values = _values(domain)
    if has_range(values):
        kind, values = kind or "ordinal", spelled_out(values, default.strip())
    key = "sequence" if kind == "ordinal" else "choices"
    return parameter | {"type": kind or "categorical", key: values}


def _values(listed: str) -> list[str]:
    values = [value.strip() for value in listed.strip("{}").split(",")]
    for value in values:
        if not value:
            raise InputError(f"expected a value between commas in {listed[:40]}")
    return values


def _forbidden(text: str, names: Collection[str]) -> dict[str, Any]:
    clauses = []
    for part in text.split(","):
        match = re.fullmatch(rf"\s*({_WORD})\s*=\s*({_WORD}(?: +{_WORD})*)\s*", part)
        if not match or (match[1].endswith(("<", ">", "!")) and match[1] not in names):
            return {"type": "EXPRESSION", "text": text}
        clauses.append({"type": "EQUALS", "name": match[1], "value": match[2]})
    return {"type": "AND", "clauses": clauses}


class _Conditions:
    """Parses conditions.

    A name may hold < > ! and &, so only the declared names tell where an operator begins.
    """

    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        name = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
        value = rf"\{{[^{{}}]*\}}|{_WORD}?"
        self._comparison = re.compile(
            rf"({name}){_OPERATOR}({value})\s*(?:$|&&\s*(?=(?:{name}){_OPERATOR}|{_WORD}\s))"
        )

    def entry(self, line: Line) -> SpaceEntry:
        child, _, condition = line.text.partition("|")
        with located(line.error):
            either = [self._all_of(part.strip()) for part in condition.split("||")]
        return SpaceEntry(line.place, {"type": "OR", "child": child.strip(), "conditions": either})

    def _all_of(self, rest: str) -> dict[str, Any]:
        comparisons: list[dict[str, Any]] = []
        while rest or not comparisons:
            match = self._comparison.match(rest)
            if not match:
                raise InputError(self._complaint(rest))
            kind, values = _COMPARISONS[match[2]], _values(match[3])
            if has_range(values):
                values = spelled_out(values)
            if kind != "IN" and len(values) > 1:
                raise InputError(f"{match[2]} takes one value; for several, write `in`")
            compared = {"values": values} if kind == "IN" else {"value": values[0]}
            comparisons.append({"type": kind, "parent": match[1]} | compared)
            rest = rest[match.end() :]
        return {"type": "AND", "conditions": comparisons}

    def _complaint(self, rest: str) -> str:
        if rest.startswith("("):
            return "parentheses in a condition are not supported; && binds before ||"
        first = re.match(rf"({_WORD}?){_OPERATOR}", rest)
        if first and first[1] not in self._names:
            return unknown("parameter", first[1], self._names, "no line declares it")
        found = quoted_start(rest)
        return f"expected a parameter, then ==, !=, <, > or in, then its values; found {found}"
