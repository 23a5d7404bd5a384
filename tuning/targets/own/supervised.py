"""An own solver whose runs are made in other processes, under a supervisor."""

import os
from dataclasses import dataclass, field
from typing import Any

from swarmtune.algorithms.errors import log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.run import Files
from swarmtune.tuning.processes.limits import with_grace
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.processes.shipping.fork_server import ForkServer
from swarmtune.tuning.processes.supervision.run_files import RunFiles
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import OwnSolver, OwnSpec, arguments_of
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import listed
from swarmtune.tuning.text.masking import masked

# Against a hang, where the cutoff is work. CP-SAT takes up to 25 s for a deterministic second.
_SECONDS_A_UNIT = 50
_LONGEST_DOUBT = 600  # Seconds beyond the cutoff, while its unit is not known.


@dataclass(frozen=True, eq=False)
class SupervisedSolver(OwnSolver[OwnSpec]):
    """What programs and functions share: how a run is ordered from a supervisor."""

    _warned_of: set[str] = field(default_factory=set, kw_only=True)

    def order(self, job: Job, files: RunFiles) -> dict[str, Any]:
        """Return what a supervisor must know of any run. Each kind adds its own keys."""
        parameters, instance, seed = arguments_of(job)
        kept = self.spec.keep_output
        if kept:
            run = f"{seed}-{fingerprint(self.fingerprint, parameters, instance.fingerprint)[:8]}"
            files = files._replace(
                kept=self.working_folder / typed_path(kept) / safe_name(self.name) / run,
                call=masked(self.call(parameters, instance, seed)),
            )
        ignored = [self.folder / typed_path(each) for each in self.spec.ignore_files]
        if files.temporary:
            ignored.append(files.temporary.resolve())
        return {
            "folder": str(self.working_folder),
            "environment": self.environment,
            "timeout": self.spec.timeout,
            "timeout_if_told": self._timeout_if_told(job),
            "memory_limit": self.spec.memory_bytes,
            "files": files,
            "instance": job.instance.path and job.instance.path.absolute(),
            "ignored": [os.path.normpath(each) + below for each in ignored for below in ("", "/*")],
            "is_timed": job.timed,
            "cap": job.cap,  # On its CPU time.
        }

    def run_order(
        self, order: dict[str, Any], worker_pool: WorkerPool, fork_server: ForkServer | None = None
    ) -> tuple[ProcessResult, RawRun]:
        """Have a supervisor make a run. Return its result, and a `RawRun` to add the cost to."""
        solver = f"{self.name} {self.fingerprint} {self.folder}"
        result = worker_pool.order(solver, order, fork_server)
        self._warn_once(result)
        return result, RawRun(
            cpu_seconds=result.cpu_seconds,
            memory=round(result.peak_bytes / 2**20, 1) or None,
            timed_out=result.late,
            is_out_of_memory=result.is_too_large,
            progress=result.progress,
            seconds=result.seconds,
            elapsed=result.elapsed,
            files=Files(result.inputs, result.outputs, result.scratch, result.is_traced),
        )

    def _timeout_if_told(self, job: Job) -> float | None:
        """Return the limit by the clock for a solver that is told its cutoff and keeps it."""
        timeout = self.spec.timeout
        if not timeout:
            return None
        if job.timed and (self.counts_work or job.purpose == "replay"):
            return with_grace(_SECONDS_A_UNIT * timeout)
        if job.timed and job.purpose != "study":
            return with_grace(min(_SECONDS_A_UNIT * timeout, timeout + _LONGEST_DOUBT))
        return with_grace(timeout)

    def _warn_once(self, result: ProcessResult) -> None:
        remarks = {remark: remark for remark in result.remarks}
        if result.contested:
            names = [os.path.relpath(each, self.folder) for each in result.contested]
            remarks["contested"] = (
                f"uses {listed(names)} in several runs, so those take turns. To have them side by "
                "side, let each write in a folder of its own."
            )
        for subject in remarks.keys() - self._warned_of:
            self._warned_of.add(subject)
            log.warning(f"{self.name} {remarks[subject]}")
