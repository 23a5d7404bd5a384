"""The statements of a file in R's syntax."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from swarmtune.tuning.scenario.inputs.lines import Line, all_lines
from swarmtune.tuning.space.parsing import STRING

_PIECE = re.compile(rf"{STRING}|#.*|[^\"'#()\n;]+|[\s\S]")
_OPERATOR_ENDS = tuple("=-+*/^%:<>!&|")


def statements_of(path: Path) -> list[Line]:
    """Return the statements of a file."""
    return list(statements_in(all_lines(path)))


def statements_in(lines: Sequence[Line]) -> Iterator[Line]:
    """Yield the statements without their comments, each with the place of its first line.

    As in R, a statement goes on after an operator, and while a bracket is open.
    """
    text, depth = "", 0
    index = first = 0  # Of the present line, and of the line where the statement began.
    for piece in _PIECE.findall("".join(f"{line.text}\n" for line in lines)):
        if piece in "\n;" and depth <= 0 and not text.rstrip().endswith(_OPERATOR_ENDS):
            if text:
                yield Line(lines[first].place, text.rstrip())
            text, depth = "", 0
        elif piece == "\n":  # One space, since a rule's text is part of the study's identity.
            text = text.rstrip() + " "
        elif not piece.startswith("#"):
            if not text:
                first = index
            if not text or text.endswith(" "):
                text += piece.lstrip()
            else:
                text += piece
            if piece == "(":
                depth += 1
            elif piece == ")":
                depth -= 1
        index += piece.count("\n")
    if text:
        yield Line(lines[first].place, text.rstrip())
