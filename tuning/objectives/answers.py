"""Checks that a faster configuration gives the baseline's answers, and ends as its runs do."""

import math
from collections.abc import Iterable, Sequence

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.targets.own.endings import are_alike
from swarmtune.tuning.text.formatting import spelled

_USUAL_TOLERANCE = 1e-6  # Relative, where the answers are not both whole numbers.

Result = float | str


class _Results:
    """The baseline's results. Once those turn out to vary, only runs on one seed are compared."""

    def __init__(self, tolerance: float | None = None) -> None:
        self._tolerance = tolerance
        self._by_seed: dict[tuple[str, int], Result] = {}
        self.by_instance: dict[str, Result] = {}
        self.vary = False

    def see(self, run: Run, result: Result | None) -> None:
        if result is not None:
            self._by_seed[run.instance, run.seed] = result
            self.vary |= not self.agree(self.by_instance.setdefault(run.instance, result), result)

    def expected(self, run: Run) -> Result | None:
        usual = None if self.vary else self.by_instance.get(run.instance)
        return self._by_seed.get((run.instance, run.seed), usual)

    def differs(self, run: Run, result: Result | None) -> bool:
        expected = self.expected(run) if run.has_finished else None
        return expected is not None and not self.agree(expected, result)

    def agree(self, expected: Result, given: Result | None) -> bool:
        if not (isinstance(expected, float) and isinstance(given, float)):
            return expected == given
        tolerance = self._tolerance
        if tolerance is None:
            tolerance = 0 if expected % 1 == given % 1 == 0 else _USUAL_TOLERANCE
        # Near 0, rounding is large beside the answer itself.
        return math.isclose(expected, given, rel_tol=tolerance, abs_tol=tolerance * 1e-3)


class _Endings(_Results):
    def agree(self, expected: Result, given: Result | None) -> bool:
        return given is not None and are_alike(str(expected), str(given))


class Answers:
    """The baseline's answers and endings, against which other runs are checked."""

    def __init__(self, tolerance: float | None = None, baseline: Iterable[Run] = ()) -> None:
        self._answers, self._endings = _Results(tolerance), _Endings()
        self._seeds: dict[str, set[int]] = {}  # Those that the baseline has had on each instance.
        self._all_endings: set[str] = set()
        self.see(baseline)

    @property
    def are_given(self) -> bool:
        return bool(self._answers.by_instance or self._all_endings)

    @property
    def vary(self) -> bool:
        return self._answers.vary

    @property
    def rules(self) -> object:
        """Return a value that changes whenever a run alters what holds on other instances."""
        return self.vary, self._endings.vary, len(self._all_endings)

    def see(self, baseline: Iterable[Run]) -> None:
        for run in baseline:
            self._seeds.setdefault(run.instance, set()).add(run.seed)
            self._answers.see(run, run.answer)
            self._endings.see(run, run.ending)
            self._all_endings.update(filter(None, [run.ending]))

    def expected(self, run: Run) -> Result | None:
        return self._answers.expected(run)

    def agree(self, expected: Result, given: Result | None) -> bool:
        return self._answers.agree(expected, given)

    def is_wrong(self, run: Run) -> bool:
        """Say whether it contradicts the baseline, which keeps its configuration from winning."""
        return self._answers.differs(run, run.answer) or self._endings.differs(run, run.ending)

    def has_given_up(self, run: Run) -> bool:
        """Say whether it ended otherwise than the baseline's runs, and so is not solved."""
        if not (run.ending and self._all_endings):
            return False
        if run.instance in self._seeds and self._endings.expected(run) is None:
            return not any(are_alike(each, run.ending) for each in self._all_endings)
        return self._endings.differs(run, run.ending)

    def with_giving_up(self, runs: Iterable[Run]) -> list[Run]:
        """Return the runs, with a failure in place of each that has given up."""
        return [_given_up(run) if self.has_given_up(run) else run for run in runs]

    def check_endings(self, runs: Sequence[Run], solver: str, baseline: str = DEFAULTS) -> None:
        """Raise `InputError` if most of these runs seem to have given up."""
        ended = [run for run in runs if run.ending]
        aside = list(filter(self.has_given_up, ended))
        if 2 * len(aside) > len(ended):
            given, expected = self.contrast(aside[0])
            raise InputError(
                f"{len(aside):,} of {len(ended):,} runs of {solver} do not end as those of "
                f"{baseline} do: one gave {given} in place of {expected}. Either "
                "they have given up, or the last line varies for another reason. Give a "
                "cost_pattern that finds the answer, or have a function return its answer."
            )

    def is_in_doubt(self, run: Run) -> bool:
        """Say whether the baseline should make this run too.

        It should for its first answer on the instance, or to show that it is not the seed that
        makes this one differ.
        """
        seeds = self._seeds.get(run.instance, set())
        is_unsure = len(seeds) == 1 and run.seed not in seeds and self.is_wrong(run)
        return run.has_result and (not seeds or is_unsure)

    def contrast(self, run: Run) -> tuple[str, str]:
        """Return what a wrong run gave and what the baseline gives, as texts."""
        given, expected = run.answer, self.expected(run)
        if expected is None or not self._answers.differs(run, run.answer):
            given = run.ending or given
            expected = self._endings.expected(run) or min(self._all_endings, default=None)
        return _text_of(given), _text_of(expected)


def _text_of(result: Result | None) -> str:
    return "no answer" if result is None else spelled(result)


def _given_up(run: Run) -> Run:
    failure = f"it ended with {run.ending}"
    return run.model_copy(update={"status": Status.GAVE_UP, "cost": None, "failure": failure})
