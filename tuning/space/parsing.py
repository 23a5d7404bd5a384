"""Reads conditions and bounds, in R's syntax as irace has it, or with Python's words for logic."""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError, unknown

STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WORD = r"`[^`]+`|(?:\w+::)?[\w.]+"  # R may name a function's package.
_TOKEN = re.compile(rf"{NUMBER}L?|{STRING}|{_WORD}|%(?:in|/)?%|<-|[=!<>]=|&&|\|\||\*\*|\S")
_SYNONYMS = {"&&": "&", "and": "&", "||": "|", "or": "|", "not": "!", "%": "%%", "**": "^"}
_CONSTANTS: dict[str, Any] = {
    **dict.fromkeys(["TRUE", "T", "True", "true"], True),
    **dict.fromkeys(["FALSE", "F", "False", "false"], False),
    **dict.fromkeys(["NA", "NULL"], None),
    "Inf": float("inf"),
}
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'", " ": " "}
# How tightly each operator binds, as in R. Python's `in` is a comparison.
_NOT, _COMPARISON, _MINUS = 3, 4, 9
_BINDING = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">=", "in", "not"], _COMPARISON),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    **dict.fromkeys(["%in%", "%%", "%/%"], 7),
    ":": 8,
    "^": 10,
}
_MOST_OPERATIONS = 200  # Keeps the depth of a tree within Python's.


class Node(NamedTuple):
    """A `constant`, a `name`, or an operator or function with other nodes as its parts."""

    kind: str
    parts: tuple[Any, ...]
    keyword: str = ""  # Its name, as a function's argument.

    def walk(self) -> Iterator["Node"]:
        yield self
        if self.kind not in ("constant", "name"):
            for part in self.parts:
                yield from part.walk()


def parse(text: str, names: Collection[str], functions: Collection[str]) -> Node:
    """Return the syntax tree of an expression that may use these names and functions."""
    parser = _Parser(text, names, functions)
    tree = parser.expression(0)
    parser.expect("")
    return tree


def quoted_name(name: str) -> str:
    """Return a parameter's name between backticks, as an expression may have any."""
    if "`" in name:
        raise InputError(f"a rule on {name} is not supported, because of the ` in its name")
    return f"`{name}`"


def written_name(name: str) -> str:
    """Return a parameter's name as an expression has it, quoted only if it must be."""
    return name if name.isidentifier() and name not in (*_SYNONYMS, "in") else quoted_name(name)


def written_value(value: Any) -> str:
    """Return a value as an expression has it."""
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    if isinstance(value, bool):
        return str(value).upper()
    return repr(value).removesuffix(".0")


class _Parser:
    """A parser by precedence climbing."""

    def __init__(self, text: str, names: Collection[str], functions: Collection[str]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]  # A stack. "" marks the end.
        self._names = names
        self._functions = functions
        self._operations = 0

    def expression(self, tighter_than: int) -> Node:
        left, compared = self._operand(), False
        while True:
            operator = self._next_operator()
            binding = _BINDING.get(operator, 0)
            if binding <= tighter_than:
                return left
            self._take()
            self._count()
            if binding == _COMPARISON and compared:
                raise InputError("comparisons cannot be chained; join them with &")
            compared = binding == _COMPARISON
            if operator == "not":
                self.expect("in")
            if operator == "^":  # It groups from the right, and its exponent may have a sign.
                binding = _MINUS - 1
            right = self.expression(binding)
            kind = "%in%" if operator in ("in", "not") else operator
            left = Node(kind, (left, right))
            if operator == "not":
                left = Node("!", (left,))

    def expect(self, wanted: str) -> None:
        token = self._take()
        if token != wanted:
            hint = {"=": "; write == to compare", "<-": "; write < - to compare with a negative"}
            expected = repr(wanted) if wanted else "an operator or the end"
            raise InputError(f"expected {expected}, found {_quoted(token)}{hint.get(token, '')}")

    def _next_operator(self) -> str:
        token = self._tokens[-1]
        if token == "not":
            return token
        return _SYNONYMS.get(token, token)

    def _operand(self) -> Node:
        token = self._take()
        if re.fullmatch(STRING, token):
            return Node("constant", (re.sub(r"\\(.)", _unescaped, token[1:-1]),))
        if re.fullmatch(f"{NUMBER}L?", token):
            return Node("constant", (float(token.removesuffix("L")),))
        is_word = bool(re.fullmatch(_WORD, token)) and token != "not"
        if is_word and self._tokens[-1] != "(":
            return self._named(token.strip("`"))
        if token in ("-", "+", "!", "not"):
            self._count()
            if token in "+-":
                return Node(token, (Node("constant", (0,)), self.expression(_MINUS)))
            return Node("!", (self.expression(_NOT),))
        if token == "[":
            return Node("c", self._list("]"))
        if token == "(":
            parts = self._list(")")
            if len(parts) == 1:
                return parts[0]
            return Node("c", parts)
        if not is_word:
            raise InputError(f"expected a name, a number or a text, found {_quoted(token)}")
        function = token.rpartition("::")[2]
        if function not in self._functions:
            raise InputError(f"{token}() is not supported; there are {', '.join(self._functions)}")
        self._take()
        return Node(function, self._list(")", takes_keywords=True))

    def _named(self, name: str) -> Node:
        if name in self._names:
            return Node("name", (name,))
        if name in _CONSTANTS:
            return Node("constant", (_CONSTANTS[name],))
        raise InputError(unknown("name", name, self._names, "a text needs quotes"))

    def _list(self, closing: str, takes_keywords: bool = False) -> tuple[Node, ...]:
        self._count()
        parts = []
        while self._tokens[-1] != closing:
            keyword = ""
            if takes_keywords and self._tokens[-2:-1] == ["="]:
                keyword = self._take()
                self.expect("=")
            parts.append(self.expression(0)._replace(keyword=keyword))
            if self._tokens[-1] != ",":
                break
            self._take()
        self.expect(closing)
        return tuple(parts)

    def _take(self) -> str:
        if len(self._tokens) > 1:
            return self._tokens.pop()
        return ""

    def _count(self) -> None:
        self._operations += 1
        if self._operations > _MOST_OPERATIONS:
            raise InputError(f"an expression may have {_MOST_OPERATIONS} operations at most")


def _unescaped(escape: re.Match[str]) -> str:
    if escape[1] not in _ESCAPES:
        raise InputError(f"unknown escape {escape[0]} in a text; write paths with /")
    return _ESCAPES[escape[1]]


def _quoted(token: str) -> str:
    return repr(token[:40]) if token else "the end"
