"""A condition, a bound or a forbidden combination. It is parsed, and never run as code."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.space.operations import FUNCTIONS, OPERATORS, Operation, truth
from swarmtune.tuning.space.parsing import Node, parse

_OPERATIONS = OPERATORS | FUNCTIONS
_MOST_REMEMBERED = 256


class Expression:
    """An expression over parameters.

    Args:
        text: Its source, in R's syntax or with Python's words for logic.
        names: The names that it may use.
        functions: Any that it may call beside the usual ones.
    """

    def __init__(
        self, text: str, names: Collection[str], functions: Mapping[str, Operation] | None = None
    ) -> None:
        self.text = text.strip()
        self._functions = functions or {}
        try:
            self._tree = parse(text, names, [*FUNCTIONS, *self._functions])
        except InputError as error:
            raise self._error(error) from None
        self.names = {node.parts[0] for node in self._tree.walk() if node.kind == "name"}
        self._order = sorted(self.names)
        self._answers: dict[tuple[Any, ...], bool] = {}

    def __repr__(self) -> str:
        return self.text

    def value(self, values: Mapping[str, Any]) -> Any:
        """Evaluate it. None is R's NA, which also stands for any name that `values` lacks."""
        try:
            return self._evaluate(self._tree, values)
        except InputError as error:
            raise self._error(error) from None

    def holds(self, values: Mapping[str, Any]) -> bool:
        """Say whether it is true for these values. NA counts as false."""
        # Most rules name a few choices, so a search asks the same thing again and again.
        given = [*map(values.get, self._order)]
        key = (*given, *map(type, given))  # True equals 1, but not as a text.
        answer = self._answers.get(key)
        if answer is None:
            try:
                answer = bool(truth(self._evaluate(self._tree, values)))
            except InputError as error:
                raise self._error(error) from None
            if len(self._answers) < _MOST_REMEMBERED:
                self._answers[key] = answer
        return answer

    def matched_texts(self) -> Iterator[tuple[str, str]]:
        """Yield (name, text) wherever a parameter is tested for equality with a text."""
        for node in self._tree.walk():
            if node.kind in ("==", "!=", "%in%") and node.parts[0].kind == "name":
                right = node.parts[1]
                others = right.parts if right.kind == "c" else [right]
                for other in others:
                    if other.kind == "constant" and isinstance(other.parts[0], str):
                        yield node.parts[0].parts[0], other.parts[0]

    def _error(self, error: InputError) -> InputError:
        return InputError(f"in `{self.text[:200]}`: {error}")

    def _evaluate(self, node: Node, values: Mapping[str, Any]) -> Any:
        if node.kind == "constant":
            return node.parts[0]
        if node.kind == "name":
            return values.get(node.parts[0])
        plain, named = [], {}
        for part in node.parts:
            if part.keyword:
                named[part.keyword] = self._evaluate(part, values)
            else:
                plain.append(self._evaluate(part, values))
        try:
            return (_OPERATIONS.get(node.kind) or self._functions[node.kind])(*plain, **named)
        except TypeError:
            raise InputError(f"{node.kind} cannot take these arguments") from None
