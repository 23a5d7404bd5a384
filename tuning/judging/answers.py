"""Whether a faster configuration still gives the answers that the defaults give."""

import math
from collections.abc import Iterable

from swarmtune.tuning.store.records import Run, SolverRecord
from swarmtune.tuning.text.formatting import spelled

_USUAL_TOLERANCE = 1e-6  # Relative, where the answers are not both whole numbers.


class Answers:
    """The defaults' answers. Once those turn out to vary, only runs on one seed are compared."""

    def __init__(self, tolerance: float | None = None) -> None:
        self._tolerance = tolerance
        self._by_seed: dict[tuple[str, int], float | str] = {}
        self._by_instance: dict[str, float | str] = {}
        self._seeds: dict[str, set[int]] = {}  # Those that the defaults have had on each instance.
        self.vary = False

    @classmethod
    def of(cls, record: SolverRecord, tolerance: float | None) -> "Answers":
        answers = cls(tolerance)
        answers.see([*record.searched(0), *record.default.runs])
        return answers

    @property
    def are_given(self) -> bool:
        return bool(self._by_instance)

    def see(self, defaults: Iterable[Run]) -> None:
        for run in defaults:
            self._seeds.setdefault(run.instance, set()).add(run.seed)
            if run.answer is not None:
                self._by_seed[run.instance, run.seed] = run.answer
                first = self._by_instance.setdefault(run.instance, run.answer)
                self.vary |= not self.agree(first, run.answer)

    def expected(self, run: Run) -> float | str | None:
        usual = None if self.vary else self._by_instance.get(run.instance)
        return self._by_seed.get((run.instance, run.seed), usual)

    def is_wrong(self, run: Run) -> bool:
        expected = self.expected(run) if run.has_finished else None
        return expected is not None and not self.agree(expected, run.answer)

    def is_in_doubt(self, run: Run) -> bool:
        """Whether the defaults should make this run too: for their first answer on its instance,
        or to show that it is not the seed that makes this one differ.
        """
        seeds = self._seeds.get(run.instance, set())
        is_unsure = len(seeds) == 1 and run.seed not in seeds and self.is_wrong(run)
        return run.answer is not None and (not seeds or is_unsure)

    def contrast(self, run: Run, rival: str = "") -> str:
        given = "no answer" if run.answer is None else spelled(run.answer)
        giving = f"{rival} gives" if rival else "the defaults give"
        return f"{given} where {giving} {spelled(self.expected(run))}"

    def agree(self, expected: float | str, given: float | str | None) -> bool:
        if not (isinstance(expected, float) and isinstance(given, float)):
            return expected == given
        tolerance = self._tolerance
        if tolerance is None:
            tolerance = 0 if expected % 1 == given % 1 == 0 else _USUAL_TOLERANCE
        # Near 0, rounding is large beside the answer itself.
        return math.isclose(expected, given, rel_tol=tolerance, abs_tol=tolerance * 1e-3)
