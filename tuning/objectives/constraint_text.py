"""Reads the text of a constraint, which is never run as code."""

import math
import re
from collections.abc import Collection, Iterable
from typing import NoReturn

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.objectives.constraints import FAILURES, Constraint
from swarmtune.tuning.space.parsing import NUMBER
from swarmtune.tuning.text.formatting import joined

_TOKEN = re.compile(rf"""{NUMBER}|"[^"]+"|'[^']+'|`[^`]+`|\w[\w./]*|[<>=!]=|\S""")
_QUANTILES = {"mean": None, "median": 0.5, "quantile": None, "max": 1.0, "min": 0.0}
_SIGNS = {"<=": 1, "<": 1, "≤": 1, ">=": -1, ">": -1, "≥": -1, "==": 0}
_DEFAULTS = "defaults"


def constraints_in(
    texts: Iterable[str], outputs: Collection[str] | None = None
) -> list[Constraint]:
    """Read constraints. If the solver's `outputs` are known, each must be on one of those."""
    return [_Reader(text, outputs).constraint() for text in texts]


class _Reader:
    def __init__(self, text: str, outputs: Collection[str] | None) -> None:
        self._text, self._outputs = " ".join(text.split()), outputs
        self._tokens, self._at = list(_TOKEN.finditer(self._text)), 0

    def constraint(self) -> Constraint:
        output, quantile = self._statistic()
        is_strict = self._next in ("<", ">")
        sign = self._sign(output, quantile)
        place = self._at
        factor, offset = self._bound(is_share=output == FAILURES)
        if self._next:
            self._fail("expected the end; a bound has no unit, and each limit is a text of its own")
        if output == FAILURES and not factor:
            if not 0 <= offset < 1 or (is_strict and not offset):
                self._fail("failures is a share of the runs, such as 0, 0.02 or 2 %", place)
            quantile = None if offset else 1.0
        return Constraint(self._text, output, quantile, sign, is_strict, factor, offset)

    def _statistic(self) -> tuple[str, float | None]:
        if self._takes(FAILURES):
            return FAILURES, None
        name = self._next
        if name not in _QUANTILES:
            kinds = "mean(NAME), median(NAME), quantile(NAME, 0.95), max(NAME), min(NAME)"
            self._fail(f"a limit begins with {kinds} or {FAILURES}")
        self._at += 1
        self._expect("(")
        output, quantile = self._output(), _QUANTILES[name]
        if name == "quantile":
            self._expect(",")
            place, quantile = self._at, self._number(may_be_percent=True)
            if not 0 <= quantile <= 1:
                self._fail("a quantile lies between 0 and 1, as 0.95 does", place)
        self._expect(")")
        return output, quantile

    def _output(self) -> str:
        if not re.fullmatch(r"\w.*|[\"'`].+", self._next):
            self._fail("expected the name of an output")
        name = self._next[1:-1] if self._next[0] in "\"'`" else self._next
        if name == FAILURES:
            self._fail(f"{FAILURES} stands alone, as in {FAILURES} <= 2 %")
        if self._outputs is not None and name not in self._outputs:
            names = joined(sorted(self._outputs))
            self._fail(f"{name} is no output; the solver's first run gave numbers for {names}")
        self._at += 1
        return name

    def _sign(self, output: str, quantile: float | None) -> int:
        """Read the comparison, and return 1 if it sets an upper bound and -1 for a lower one."""
        if self._next not in _SIGNS:
            self._fail("expected <=, <, >=, > or ==")
        sign, natural = _SIGNS[self._next], 0
        if output == FAILURES or quantile == 1:
            natural = 1
        elif quantile == 0:
            natural = -1
        if not (sign or natural):
            self._fail(f"== is for max, min and {FAILURES}; write <= or >=")
        if sign * natural < 0:
            self._fail(f"max and {FAILURES} take an upper bound, and min a lower one")
        self._at += 1
        return sign or natural

    def _bound(self, is_share: bool) -> tuple[float, float]:
        """Read the bound, and return its factor on the defaults' statistic and its offset."""
        place, factor, offset = self._at, 1.0, 0.0
        if not self._takes(_DEFAULTS):
            is_factor = any(token[0] == "*" for token in self._tokens[self._at :])
            factor = self._number(may_be_percent=is_share or is_factor)
            if not self._takes("*"):
                return 0.0, factor
            self._expect(_DEFAULTS)
        elif self._takes("*"):
            factor = self._number(may_be_percent=True)
        elif self._takes("/"):
            factor = 1 / (self._number(may_be_percent=False) or -1)
        if factor <= 0:
            self._fail("the factor must be above 0", place)
        if self._takes("+") or self._next == "-":
            offset = self._number(may_be_percent=is_share)
        return factor, offset

    def _number(self, may_be_percent: bool) -> float:
        for word, truth in (("true", 1.0), ("false", 0.0)):
            if self._takes(word) or self._takes(word.title()):
                return truth
        sign = -1 if self._takes("-") else 1
        if not (re.fullmatch(NUMBER, self._next) and math.isfinite(float(self._next))):
            self._fail(f"expected a number, or a bound such as 1.1 * {_DEFAULTS}")
        number = sign * float(self._next)
        self._at += 1
        if self._next == "%" and not may_be_percent:
            self._fail(f"write the bound in the output's own unit, or as in 1.1 * {_DEFAULTS}")
        return number / 100 if self._takes("%") else number

    @property
    def _next(self) -> str:
        return self._tokens[self._at][0] if self._at < len(self._tokens) else ""

    def _takes(self, token: str) -> bool:
        is_there = self._next == token
        self._at += is_there
        return is_there

    def _expect(self, token: str) -> None:
        if not self._takes(token):
            self._fail(f"expected {token!r}")

    def _fail(self, complaint: str, place: int | None = None) -> NoReturn:
        tokens = self._tokens[self._at if place is None else place :]
        column = tokens[0].start() if tokens else len(self._text)
        raise InputError(f"in this constraint, {complaint}\n  {self._text}\n  {' ' * column}^")
