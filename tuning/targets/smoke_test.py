"""The first runs of a user's code, which show whether it works and how it behaves."""

import os
from collections.abc import Callable, Collection, Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.tuning.ledger.run import Files, Run, Status
from swarmtune.tuning.processes.code.sources import is_code
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.program import Program
from swarmtune.tuning.targets.own.solver import OwnSolver
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.formatting import listed

_MOST_CRASHES, _MOST_TRIES = 4, 12  # A slow run says less about the set-up than a crash does.
_FAR_BEYOND = 10.5  # Times the cutoff. A solver may print its own penalty of ten.
_OTHER_SEEDS = 2  # That must change nothing, for a solver to count as deterministic.
_STARTING_SECONDS = 1  # What a solver's own clock may leave out.

Found = TypeVar("Found")
Probe = Generator[list[Job], list[Run], Found]


@dataclass(frozen=True)
class SmokeTest:
    """Finds a run that finishes, and then what a study must know of the solver."""

    jobs: Callable[[], Iterator[Job]]  # Gives jobs to try in turn, with other values and seeds.
    unlike: Callable[[Job], Job]  # Gives a job with other values, on another instance.
    may_be_deterministic: bool = False  # The set-up does not say, so these runs decide.

    def run(self, target: Target) -> Probe[tuple[Job, Run]]:
        """Return the first run that finishes and its job, whose target has all that was found."""
        if not isinstance(target, OwnSolver):
            return (yield from self._first_finished(target))
        before = _data_stamps(target)
        job, run = yield from self._first_finished(_without_watching(target, before))
        if _counts_in_another_unit(job, run):
            log.warning(
                f"{target.name} reported {run.reported:g} with a cutoff of {run.cap:g}, so that is "
                "taken for work in another unit. Every run gets the whole timeout as its {cutoff}."
            )
            assert isinstance(target, Program)
            return (yield from self.run(target.with_cutoff_written_out()))
        target = _without_watching(target, (yield from _written_files(target, job, before)))
        if not run.has_failed:
            target = yield from _with_unit(target, job, run)
            target = yield from _with_scratch_file(target, self.unlike(job), run)
            if self.may_be_deterministic and not job.timed:
                target = yield from _with_determinism(target, job, run)
        return replace(job, target=target), run

    def _first_finished(self, target: Target) -> Probe[tuple[Job, Run]]:
        """Try one job after another, since a run may be unlucky."""
        failed: list[Run] = []
        unreadable: dict[str, Run] = {}
        for job in self.jobs():
            if job.instance.fingerprint in unreadable:
                continue
            job = replace(job, target=target, purpose="smoke test")
            (run,) = yield [job]
            if run.status is Status.CANCELLED:
                message = (
                    f"max_time is too short: starting up and a trial run of {target.name} "
                    "take over half of it, and a study needs dozens of runs."
                )
                if failed:
                    message += f"\n{_complaint(target, failed[0])}"
                raise RunError(f"{message}\n{target.traits.on_time_outs}".strip())
            if run.status is Status.UNREADABLE:
                unreadable[job.instance.fingerprint] = run
                if len(unreadable) == _MOST_CRASHES:
                    break
                continue
            if not run.has_failed or _counts_in_another_unit(job, run):
                break
            if run.status is Status.PRUNED:
                return job, run
            if run.status is Status.REJECTED:  # It works, though much may be infeasible.
                log.warning(f"{_complaint(target, run)}\nThat is a bad run, and the study goes on.")
                return job, run
            failed.append(run)
            crashes = sum(not each.timed_out for each in failed)
            if len(failed) == _MOST_TRIES or crashes == _MOST_CRASHES:
                advice = "" if crashes == _MOST_CRASHES else target.traits.on_time_outs
                raise RunError(
                    f"{_complaint(target, failed[0])}\n"
                    f"So did {len(failed) - 1} more, with other values and seeds. {advice}".strip()
                )
        if run.status is Status.UNREADABLE:
            raise InputError("\n".join(str(each.failure) for each in unreadable.values()))
        if failed:
            complaint = _complaint(target, failed[0])
            log.warning(f"{complaint}\nAnother run finished, so the study goes on.")
        return job, run


def _complaint(target: Target, run: Run) -> str:
    return f"the trial run of {target.name} failed: {run.failure}\n{run.details or ''}".strip()


def _check_run(target: Target, job: Job, **changes: Any) -> Job:
    return replace(job, target=target, purpose="check", **changes)


def _data_stamps(solver: OwnSolver[Any]) -> dict[str, int]:
    """Return when each watched file that is no code was last written, perhaps by a run."""
    files = {name: solver.folder / name for name in solver.spec.files}
    return {
        name: file.stat().st_mtime_ns
        for name, file in files.items()
        if file.is_file() and not is_code(file)
    }


def _without_watching(solver: OwnSolver[Any], files: Collection[str]) -> OwnSolver[Any]:
    if not files:
        return solver
    kept = {name: digest for name, digest in solver.spec.files.items() if name not in files}
    return solver.with_spec(files=kept)


def _written_files(solver: OwnSolver[Any], job: Job, before: dict[str, int]) -> Probe[list[str]]:
    """Find the watched files that every run writes, given their stamps before the first."""
    between = _data_stamps(solver)
    written = [name for name in before if between.get(name) != before[name]]
    if written:
        yield [replace(job, purpose="check")]  # Once may have been the user.
        after = _data_stamps(solver)
        written = [name for name in written if after.get(name) != between.get(name)]
    if written:
        log.warning(f"{solver.name} writes {listed(written)} in each run, so that is not watched")
    return written


def _counts_in_another_unit(job: Job, run: Run) -> bool:
    """Say whether a program reported far more than its cutoff, which our clock was nowhere near."""
    if not (isinstance(job.target, Program) and job.target.can_write_cutoff_out):
        return False
    if not (run.timed_out and run.cap and run.reported):
        return False
    return run.reported > _FAR_BEYOND * run.cap and run.cpu_seconds < run.cap / 2


def _with_unit(solver: OwnSolver[Any], job: Job, run: Run) -> Probe[OwnSolver[Any]]:
    """Find out whether a solver that is told its cutoff and reports its time counts seconds.

    Seconds agree with our clock, and are never the same twice.
    """
    if not job.timed or run.reported is None or run.is_counted or not solver.keeps_cutoff:
        return solver
    taken = run.elapsed or run.cpu_seconds
    is_near = run.reported <= 1.2 * max(run.seconds, run.cpu_seconds)
    if is_near and taken <= 1.5 * run.reported + _STARTING_SECONDS:
        (again,) = yield [_check_run(solver, job)]
        if again.reported != run.reported:
            return solver
    return replace(solver, counts_work=True)


def _with_scratch_file(solver: OwnSolver[Any], unlike: Job, run: Run) -> Probe[OwnSolver[Any]]:
    """Find out whether every run writes and reads one file, whatever its instance and seed.

    Supervisors would keep such runs apart too, but only those that share their cache folder.
    """
    if not (run.files and run.files.scratch):
        return solver
    (other,) = yield [_check_run(solver, unlike)]
    shared = set(run.files.scratch).intersection((other.files or Files()).scratch)
    if not shared:
        return solver
    names = sorted(os.path.relpath(each, solver.folder) for each in shared)
    log.warning(
        f"every run of {solver.name} writes and reads {listed(names)}, so they go one at a "
        "time. To have them side by side, let each write in a folder of its own, or list a file "
        "that changes no result under ignore_files."
    )
    return replace(solver, scratch_file=min(shared))


def _with_determinism(solver: OwnSolver[Any], job: Job, run: Run) -> Probe[OwnSolver[Any]]:
    """Find out whether other seeds give the same cost, and if so mark the solver deterministic."""
    seeds = [job.seed ^ number for number in range(1, 1 + _OTHER_SEEDS)]
    others = yield [_check_run(solver, job, seed=seed) for seed in seeds]
    if any(other.cost != run.cost for other in others):
        return solver
    log.warning(
        f"{solver.name} gave the same cost with {1 + _OTHER_SEEDS} seeds, so it is taken to be "
        "deterministic, as SMAC takes it. If it is not, set deterministic = 0."
    )
    return solver.with_spec(deterministic=True)
