"""Decides whether a ledger's runs would come out the same today.

A target's fingerprint is known before any run. What else its runs depend on shows only as they are
made, so the ledger groups them into numbered *editions*, each with a digest of every file that its
runs have read. An edition goes on while those files are the same and check runs agree with it.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.contents import Contents
from swarmtune.tuning.ledger.ledger import Ledger
from swarmtune.tuning.ledger.records import ComparisonRecord
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.processes.code.sources import is_part_of_python_or_ours
from swarmtune.tuning.processes.code.watching import input_digest
from swarmtune.tuning.scenario.identity import deciding_settings
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.formatting import spelled
from swarmtune.tuning.text.masking import masked

_REPEATS = 3  # Of a check run that differs, to see how much it varies by itself.
_SPREADS = 3  # So far outside their range, a stored result is no longer chance.


class Editions:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._inputs: dict[tuple[str, int], dict[str, str]] = {}
        self._outputs: set[str] = set()
        self._fresh: dict[str, list[Run]] = {}  # Today's check runs, by their jobs' keys.
        self.measures_afresh = False  # A finished comparison has been asked for again.
        self.changes: list[str] = []  # What has ended a target's last edition.

    def chosen(
        self, scenario: Scenario, job: Job | None = None, run: Run | None = None
    ) -> Task[Target]:
        """Return the scenario's target in the latest edition that holds, or else in a new one.

        `job` and `run` are those of the smoke test, which a built-in solver does not have.
        """
        target, stored = scenario.target, self._ledger.editions(scenario.target.name)
        if job and run:
            self._fresh[job.key] = [run]
        changes: list[str] = []
        for edition in reversed(stored):
            if self._ledger.is_closed(target.name, edition):
                self.measures_afresh = True
                break
            if not (found := (yield from self.changes_since(self._ledger, edition, scenario, job))):
                return replace(target, edition=edition)
            changes = changes or found
        self.changes += changes
        self._ledger.note_inputs(target.name, edition := max(stored, default=0) + 1, {})
        return replace(target, edition=edition)

    def changes_since(
        self, ledger: Contents, edition: int, scenario: Scenario, trial: Job | None
    ) -> Task[list[str]]:
        """List what keeps an edition of this or another ledger from holding."""
        target = scenario.target
        inputs = ledger.inputs(target.name, edition).items()
        changed = [path for path, then in inputs if input_digest(target.folder / path) != then]
        if changed:
            return [f"the {_kind(target.folder / path)} {path}" for path in changed]
        for job, earlier in _checks(ledger, edition, scenario, trial):
            measure = scenario.measure_on([job.instance])
            if contrast := (yield from self._contrast(job, earlier, measure)):
                return [f"the result of a check run of {target.name}, {contrast}"]
        return []

    def changes_to(self, record: ComparisonRecord, scenario: Scenario) -> Task[list[str]]:
        """List what keeps a stored test's runs from holding, with a check run of each side."""
        edition = record.challenger.target.edition
        if changes := (yield from self.changes_since(self._ledger, edition, scenario, None)):
            return changes
        instances = {instance.fingerprint: instance for instance in scenario.instances}
        for side in (record.baseline, record.challenger):
            run = next((run for run in side.runs if run.status is Status.OK), None)
            if run is None:
                continue
            job = scenario.job(side.parameters, instances[run.instance], run.seed)
            job = replace(job, seed=run.seed)  # The stored seed has been scattered already.
            if contrast := (
                yield from self._contrast(job, run, scenario.measure_on([job.instance]))
            ):
                return [f"the result of a check run of {scenario.target.name}, {contrast}"]
        return []

    def take_over(self, target: Target, inputs: dict[str, str]) -> None:
        """Add the inputs of runs that come from another ledger."""
        known = self._inputs_of(target)
        new = {path: digest for path, digest in inputs.items() if path not in known}
        self._note(target, new)

    def see(self, job: Job, run: Run) -> None:
        """Note the files that a new run has read. Raises `RunError` if one has changed."""
        files, run.files, target = run.files, None, job.target
        if not files:
            return
        known, new = self._inputs_of(target), dict[str, str | None]()
        outputs = {*files.outputs, *map(os.path.dirname, files.outputs)}
        self._outputs |= outputs
        for path in map(Path, outputs):  # A solver's own cache, for one, is no input.
            if (name := _name_of(path, target)) in known:
                new[name] = None
        for path in (Path(each) for each in files.inputs if each not in self._outputs):
            name = _name_of(path, target)
            if name in target.traits.known_files or is_part_of_python_or_ours(path):
                continue
            if masked(name) != name:  # A secret must not reach the ledger.
                continue
            digest = input_digest(path)
            if known.get(name, digest) != digest and not path.is_dir():
                raise RunError(
                    f"{name}, which {target.name} reads, has changed while the study was running. "
                    "Run it again: with the old file it resumes, and with the new one it starts "
                    "afresh. If this file changes no result, list it under ignore_files."
                )
            # A missing one counts only among the user's own, where it might be a file of settings.
            if name not in known and (digest or not os.path.isabs(name)):  # noqa: PTH117
                new[name] = digest
        self._note(target, new)

    def _note(self, target: Target, new: Mapping[str, str | None]) -> None:
        if new:
            self._ledger.note_inputs(target.name, target.edition, new)
            merged = {**self._inputs_of(target), **new}
            self._inputs[target.name, target.edition] = {
                path: digest for path, digest in merged.items() if digest is not None
            }

    def _inputs_of(self, target: Target) -> dict[str, str]:
        if (key := (target.name, target.edition)) not in self._inputs:
            self._inputs[key] = self._ledger.inputs(*key)
        return self._inputs[key]

    def _contrast(self, job: Job, earlier: Run, measure: Measure) -> Task[str]:
        """Say how a stored run differs from today's, beyond what today's differ by themselves."""
        runs = self._fresh.setdefault(job.key, [])
        while not any(_is_alike(run, earlier, measure) for run in runs):
            if len(runs) > _REPEATS:
                return _beyond_chance(runs, earlier, measure)
            (run,) = yield [replace(job, purpose="check")]
            if run.status is Status.CANCELLED:
                return "which had no time"
            runs.append(run)
        return ""


def _kind(path: Path) -> str:
    return "folder" if path.is_dir() else "file"


def _name_of(path: Path, target: Target) -> str:
    """Return its path from the solver's folder if it lies there, so that the folder may move."""
    return str(path.relative_to(target.folder) if path.is_relative_to(target.folder) else path)


def _checks(
    ledger: Contents, edition: int, scenario: Scenario, trial: Job | None
) -> Iterator[tuple[Job, Run]]:
    """Yield jobs with their stored runs: the smoke test's, and one of the last winner's."""
    if not trial:
        return
    stored = ledger.find(replace(trial, target=replace(trial.target, edition=edition)).key)
    if stored and stored.status is Status.OK:
        yield trial, stored
    instances = {instance.fingerprint: instance for instance in scenario.instances}
    for attempt in ledger.finished()[-1:]:
        study = ledger.study(attempt)
        if study.settings.get("tune_for") != deciding_settings(scenario).get("tune_for"):
            return
        now = scenario.target.name, scenario.target.code(trial.instance), edition, scenario.budget
        for record in study.comparisons:
            winner, target = record.challenger, record.challenger.target
            if (target.name, target.code, target.edition, record.budget) != now:
                continue
            runs = [run for run in winner.runs if run.status is Status.OK]
            runs = [run for run in runs if run.instance in instances]
            others = [run for run in runs if run.instance != trial.instance.fingerprint]
            for run in (others or runs)[:1]:
                values, instance = winner.parameters, instances[run.instance]
                yield replace(trial, parameters=values, instance=instance, seed=run.seed), run


def _is_alike(run: Run, earlier: Run, measure: Measure) -> bool:
    if run.cost is None or earlier.cost is None:
        return False
    is_same_result = (run.answer, run.ending) == (earlier.answer, earlier.ending)
    return is_same_result and measure.is_repeated_by(earlier, run)


def _beyond_chance(runs: list[Run], earlier: Run, measure: Measure) -> str:
    """Say how a stored run differs from today's, which may vary by themselves."""
    if not (finished := [run for run in runs if run.cost is not None]):
        return f"which now fails: {runs[0].failure}"
    results = {(run.answer, run.ending) for run in finished}
    if len(results) == 1 and (earlier.answer, earlier.ending) not in results:
        now, then = (spelled(run.ending or run.answer) for run in (finished[0], earlier))
        return f"from {then} to {now}"
    costs = [run.cost or 0 for run in finished]
    margin = _SPREADS * (max(costs) - min(costs))
    if min(costs) - margin <= (earlier.cost or 0) <= max(costs) + margin:
        return ""
    return f"from {spelled(measure.result(earlier))} to {spelled(measure.result(finished[0]))}"
