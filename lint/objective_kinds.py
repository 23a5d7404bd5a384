"""Keeps the code above `objectives/` from asking which kind of objective it has.

Another contract forbids importing the kinds. This one finds the ways to ask without an import.
"""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from importlinter import Contract, ContractCheck, output

_TUNING = Path(__file__).parents[1] / "tuning"
_ABOVE = "api cli comparison execution explain lifecycle report reproduction scenario search"
# These translate another tuner's keys, and so choose the objective themselves.
_CHOOSERS = ("inputs/options.py", "inputs/irace/", "inputs/smac/")
_TELLING = {"timed", "valuation", "anytime", "penalty", "capping"}
_KINDS = {"cost", "time", "anytime", "penalised_time", "arpe", "log_error", "scaled_error"}
_SUBJECT = re.compile(r"tune_for|objective|measure|presentation")


def questions_in(source: str) -> Iterator[tuple[int, str]]:
    """Yield the line and the text of each expression that asks for an objective's kind."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.expr | ast.Match) and _asks(node):
            yield node.lineno, ast.unparse(node).partition("\n")[0]


def _asks(node: ast.AST) -> bool:
    if isinstance(node, ast.Attribute):
        return node.attr in _TELLING
    if isinstance(node, ast.Compare | ast.Match):
        texts = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
        return bool(texts & _KINDS and _SUBJECT.search(ast.unparse(node)))
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "type"):
        return bool(_SUBJECT.search(ast.unparse(node.args[0])))
    return False


class ObjectiveKinds(Contract):
    def check(self, graph: Any, verbose: bool, **options: Any) -> ContractCheck:
        found = [
            f"{path.relative_to(_TUNING.parent)}:{line}: {text}"
            for package in _ABOVE.split()
            for path in sorted((_TUNING / package).rglob("*.py"))
            if not any(chooser in path.as_posix() for chooser in _CHOOSERS)
            for line, text in questions_in(path.read_text(encoding="utf-8"))
        ]
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for line in check.metadata["found"]:
            output.print_error(line)
