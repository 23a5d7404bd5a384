"""Whether a faster configuration still gives the defaults' answers, and ends as their runs do."""

import math
from collections.abc import Iterable, Sequence

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.ledger.records import Run, SolverRecord
from swarmtune.tuning.targets.endings import are_alike
from swarmtune.tuning.text.formatting import spelled

_USUAL_TOLERANCE = 1e-6  # Relative, where the answers are not both whole numbers.

Result = float | str


class _Results:
    """The defaults' results. Once those turn out to vary, only runs on one seed are compared."""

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
    def __init__(self, tolerance: float | None = None) -> None:
        self._answers, self._endings = _Results(tolerance), _Endings()
        self._seeds: dict[str, set[int]] = {}  # Those that the defaults have had on each instance.
        self._all_endings: set[str] = set()

    @classmethod
    def of(cls, record: SolverRecord, tolerance: float | None) -> "Answers":
        answers = cls(tolerance)
        answers.see([*record.searched(0), *record.default.runs])
        return answers

    @property
    def are_given(self) -> bool:
        return bool(self._answers.by_instance or self._all_endings)

    @property
    def vary(self) -> bool:
        return self._answers.vary

    @property
    def rules(self) -> object:
        """It changes whenever a run of the defaults alters what holds on other instances."""
        return self.vary, self._endings.vary, len(self._all_endings)

    def see(self, defaults: Iterable[Run]) -> None:
        for run in defaults:
            self._seeds.setdefault(run.instance, set()).add(run.seed)
            self._answers.see(run, run.answer)
            self._endings.see(run, run.ending)
            self._all_endings.update(filter(None, [run.ending]))

    def expected(self, run: Run) -> Result | None:
        return self._answers.expected(run)

    def agree(self, expected: Result, given: Result | None) -> bool:
        return self._answers.agree(expected, given)

    def is_wrong(self, run: Run) -> bool:
        """Say whether it contradicts the defaults, which keeps its configuration from winning."""
        return self._answers.differs(run, run.answer) or self._endings.differs(run, run.ending)

    def has_given_up(self, run: Run) -> bool:
        """Say whether it ended otherwise than the defaults' runs, and so is not solved."""
        if not (run.ending and self._all_endings):
            return False
        if run.instance in self._seeds and self._endings.expected(run) is None:
            return not any(are_alike(each, run.ending) for each in self._all_endings)
        return self._endings.differs(run, run.ending)

    def counted(self, runs: Iterable[Run]) -> list[Run]:
        """Return the runs, with a failure in place of each that has given up."""
        return [
            run.model_copy(update={"cost": None, "failure": f"it ended with {run.ending}"})
            if self.has_given_up(run)
            else run
            for run in runs
        ]

    def check_endings(self, runs: Sequence[Run], solver: str, rival: str = "") -> None:
        """Raise `InputError` if most of these runs seem to have given up."""
        ended = [run for run in runs if run.ending]
        aside = list(filter(self.has_given_up, ended))
        if 2 * len(aside) > len(ended):
            raise InputError(
                f"{len(aside):,} of {len(ended):,} runs of {solver} do not end as those of "
                f"{rival or 'its defaults'} do: one gave {self.contrast(aside[0], rival)}. Either "
                "they have given up, or the last line varies for another reason. Give a "
                "cost_pattern that finds the answer, or have a function return its answer."
            )

    def is_in_doubt(self, run: Run) -> bool:
        """Whether the defaults should make this run too: for their first answer on its instance,
        or to show that it is not the seed that makes this one differ.
        """
        seeds = self._seeds.get(run.instance, set())
        is_unsure = len(seeds) == 1 and run.seed not in seeds and self.is_wrong(run)
        return run.has_result and (not seeds or is_unsure)

    def contrast(self, run: Run, rival: str = "") -> str:
        given, expected = run.answer, self.expected(run)
        if expected is None or not self._answers.differs(run, run.answer):
            given, expected = (
                run.ending or given,
                self._endings.expected(run) or min(self._all_endings, default=None),
            )
        texts = ["no answer" if each is None else spelled(each) for each in (given, expected)]
        giving = f"{rival} gives" if rival else "the defaults give"
        return f"{texts[0]} where {giving} {texts[1]}"
