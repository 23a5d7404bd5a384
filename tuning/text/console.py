"""Standard output for results, standard error for the rest. Text is never read as markup."""

import logging

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from swarmtune.algorithms.errors import log

results = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def say(text: str, style: str = "") -> None:
    """Print prose, wrapped on a terminal. It is not for commands, which must stay on one line."""
    results.print(text, style=style, soft_wrap=not results.is_terminal)


def print_table(
    headings: list[str], rows: list[list[str]], numbers_from: int | None = None
) -> None:
    """Print a table. The columns from the index `numbers_from` on are aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(headings):
        numeric = numbers_from is not None and position >= numbers_from
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    # A file or a pipe has no width to fit into.
    width = None if results.is_terminal else 200
    Console(width=width, highlight=False).print(table)


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._said:
            self._said.add(message)
            errors.print(
                f"warning: {message}",
                style="yellow",
                soft_wrap=not errors.is_terminal or "\n" in message,
            )


def show_warnings() -> None:
    """From now on, print each of our warnings once, to standard error."""
    log.handlers, log.propagate = [_Warnings()], False
