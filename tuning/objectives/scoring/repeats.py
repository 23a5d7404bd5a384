"""Whether a search's runs have shown the seed to make any difference."""

from collections.abc import Callable

from swarmtune.tuning.ledger.run import Run, Status


class Repeats:
    """Compares each run with the last one of its configuration on its instance."""

    def __init__(self, constrained: Callable[[Run], object]) -> None:
        """Set it up. `constrained` gives the further outputs of a run that must agree too."""
        self._constrained = constrained
        self.have_differed = False
        self.agreed = 0  # Without those that merely found what others find, such as an optimum.
        self._last: dict[int, dict[str, Run]] = {}  # By configuration and instance.
        self._finders: dict[tuple[str, float | None], set[int]] = {}  # Of a cost on an instance.

    def see(self, configuration: int, run: Run) -> None:
        if self.have_differed:  # That is final, so nothing more need be kept.
            return
        own = self._last.setdefault(configuration, {})
        earlier = own.get(run.instance)
        if run.capped and earlier and not earlier.capped:
            return
        own[run.instance] = run
        finders = self._finders.setdefault((run.instance, run.cost), set())
        finders.add(configuration)
        if not earlier or earlier.capped:
            return
        old, new = ((each.cost, each.effort, self._constrained(each)) for each in (earlier, run))
        if old != new:
            self.have_differed = True
        elif run.has_finished and 2 * len(finders) <= len(self._last):
            self.agreed += 1

    def of(self, configuration: int) -> dict[str, Run]:
        """Return a configuration's last run on each instance, unless that has crashed by chance."""
        runs = self._last.get(configuration, {})
        return {key: run for key, run in runs.items() if run.status is not Status.CRASHED}
