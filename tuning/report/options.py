"""The recommended configuration in its solver's own form, with the line that applies it."""

from pathlib import Path
from typing import NamedTuple

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.ledger.files import safe_name


class Options(NamedTuple):
    file: str  # Its name, beside the export.
    text: str
    usage: str  # Empty if the set-up gives none.


def options_of(outcome: SearchOutcome, folder: Path = Path()) -> Options | None:
    """Return a solver's options, if it has a file for them, with a usage for one in this folder."""
    if not (file := options_file(outcome)):
        return None
    text = outcome.target.options(outcome.recommended.parameters).rstrip()
    usage = outcome.target.traits.options_usage.replace("{file}", (folder / file).as_posix())
    return Options(file, text, usage)


def options_file(outcome: SearchOutcome, *member: str) -> str | None:
    """Return the name of the options' file, or of that for a portfolio's member."""
    name = outcome.target.traits.options_file
    return "-".join([*map(safe_name, (outcome.label, *member)), name]) if name else None
