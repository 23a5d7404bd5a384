"""Tables as Markdown, LaTeX and CSV. Whatever a cell holds, it stays text."""

import csv
import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from swarmtune.tuning.ledger.files import replacing

_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # They would belong to a line break before them.
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\N{EN DASH}": "--",
        "\N{MINUS SIGN}": "$-$",
        "±": r"$\pm$",
    }
)


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    numbers_from: int = 1

    def markdown(self) -> str:
        def escaped(text: str) -> str:
            # An underscore within a word is no emphasis.
            return re.sub(r"[\\`*\[\]<>|&~$]|(?<!\w)_|_(?![^\W_])", r"\\\g<0>", text)

        rule = ["---:" if numeric else "---" for numeric in self._numeric()]
        cells = [[*map(escaped, row)] for row in (self.headings, *self.rows)]
        lines = [f"| {' | '.join(row)} |\n" for row in (cells[0], rule, *cells[1:])]
        return f"**{escaped(self.title)}**\n\n{''.join(lines)}"

    def latex(self) -> str:
        def line(row: list[str]) -> str:
            return " & ".join(cell.translate(_LATEX) for cell in row) + r" \\"

        columns = "".join("r" if numeric else "l" for numeric in self._numeric())
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table}",
            rf"\caption{{{self.title.translate(_LATEX)}}}",
            rf"\resizebox{{\linewidth}}{{!}}{{\begin{{tabular}}{{{columns}}}",
            *(r"\toprule", line(self.headings), r"\midrule", *map(line, self.rows), r"\bottomrule"),
            r"\end{tabular}}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def _numeric(self) -> list[bool]:
        return [position >= self.numbers_from for position in range(len(self.headings))]


def write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    @functools.lru_cache(1024)  # Most texts come again and again.
    def harmless(text: str) -> str:
        # Some spreadsheets split at a semicolon, whatever the quotes.
        return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])", r"\1'", text)

    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(harmless, headings))
        writer.writerows(
            [harmless(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
