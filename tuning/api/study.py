"""A study's results in Python: `open_study`, and what `tune` has of it."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.comparison.outcome import Outcome, full_budget, of_searches, outcomes_of
from swarmtune.tuning.comparison.portfolio import portfolio_of
from swarmtune.tuning.ledger.contents import no_such_study, place_of, read_ledger
from swarmtune.tuning.ledger.interim import Unfinished
from swarmtune.tuning.report.caveats import on_sides
from swarmtune.tuning.report.frames import Rows, front_frame, runs_frame, trials_frame
from swarmtune.tuning.report.front import trade_off
from swarmtune.tuning.report.overview import Overview, overview_of
from swarmtune.tuning.report.page import PAGE
from swarmtune.tuning.report.portfolio import on_portfolio
from swarmtune.tuning.report.usage import Commands, Usage
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.text.formatting import counted

if TYPE_CHECKING:
    from pandas import DataFrame


class Study:
    """An attempt at a study. Until it has finished, each look at it reads its ledger again."""

    def __init__(
        self, folder: Path, outcomes: Sequence[Outcome] = (), usage: Usage | None = None
    ) -> None:
        self._folder, self._outcomes = folder, outcomes
        self._usage = usage or Commands(folder)
        self._whole = folder.absolute()  # The caller may move to another folder.

    @property
    def runs(self) -> "DataFrame":
        """Return a row for each run, with a column for each parameter and further number."""
        return runs_frame(self._rows())

    @property
    def trials(self) -> "DataFrame":
        """Return a row for each candidate of the search, with the means of its runs."""
        return trials_frame(self._rows())

    @property
    def front(self) -> "DataFrame":
        """Return a row for each point on the front of a `trade_off`, the lowest output first.

        It has the point's means with their intervals, its `export`, and its parameters.
        """
        if self._unfinished():
            raise InputError("the front is measured when the study ends, and this one has not")
        if not self._outcomes[0].study.trade_off:
            raise InputError(
                'this study has no front; ask for one, as with trade_off="cpu_seconds"'
            )
        searches = of_searches(self._outcomes)
        solvers = [each.target.name for each in full_budget(searches)]
        return front_frame(
            [each for name in solvers for each in trade_off(searches, name)], self._folder
        )

    @property
    def verdicts(self) -> dict[str, str]:
        """Return each solver's verdict under its name, or none until the study has finished."""
        self._unfinished()
        return {each.label: each.verdict.word for each in full_budget(self._outcomes)}

    @property
    def report(self) -> Path:
        """Return the path of its report."""
        return self._folder / PAGE

    def __repr__(self) -> str:
        if unfinished := self._unfinished():
            runs = counted(sum(1 for _ in unfinished.runs), "run")
            return f"The study {unfinished.study.name} has not finished; it has {runs} so far."
        sentences = []
        for outcome in full_budget(self._outcomes):
            if portfolio := portfolio_of(outcome):
                sentences += [*on_portfolio(portfolio), "One configuration for all instances:"]
            sentences.append(sentence(outcome))
        evidence = [*on_sides(self._outcomes), *sentences, f"Report: {self.report}"]
        return "\n".join([str(self._overview), "", *evidence])

    def _repr_html_(self) -> str | None:
        return None if self._unfinished() else self._glance

    @cached_property
    def _glance(self) -> str:
        from swarmtune.tuning.report.page.writing import glance  # Matplotlib is slow to import.

        return glance(self._outcomes, self._overview)

    @cached_property
    def _overview(self) -> Overview:
        return overview_of(self._outcomes, self._usage)

    def _rows(self) -> Rows:
        unfinished = self._unfinished()
        return Rows.so_far(unfinished) if unfinished else Rows.of(self._outcomes)

    def _unfinished(self) -> Unfinished | None:
        if self._outcomes:
            return None
        attempt, folder = self._whole.name, self._whole.parent
        unfinished = (ledger := read_ledger(folder)).unfinished()
        if unfinished and unfinished.study.fingerprint == attempt:
            return unfinished
        if attempt not in ledger.finished():  # It may have finished since.
            ledger = read_ledger(folder)
        if attempt not in ledger.finished():
            raise InputError(
                f"the attempt {attempt} in {folder} has not finished; run that study again to go on"
            )
        self._outcomes = outcomes_of(ledger.study(attempt))
        return None


def open_study(
    study: str | os.PathLike[str], *, output: str | os.PathLike[str] = "mlruns"
) -> Study:
    """Open a study's results, even while it runs. This writes nothing, and loads no solver's code.

    Args:
        study: A study's name or folder, for its last attempt; or the folder of one attempt.
        output: The output folder in which a name is looked up.

    Raises:
        InputError: There is no such study or attempt.
    """
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"expected a study's name or folder, got {repr(study)[:60]}")
    if not (place := place_of(os.fspath(study), typed_path(output))):
        raise no_such_study(os.fspath(study), typed_path(output))
    ledger = read_ledger(place.folder)
    if (attempt := place.attempt or ledger.latest()) not in ledger.attempts():
        raise InputError(
            f"{place.folder} has no attempt {attempt or 'yet'}; "
            f"it has {', '.join(ledger.attempts()) or 'none'}"
        )
    return Study(place.folder / str(attempt))
