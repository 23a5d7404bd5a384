"""What the kinds of a user's own solver share: its files, its failures and its replay."""

import math
import os
import shlex
from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, OpaqueData
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.records import Files, Run
from swarmtune.tuning.processes.code.sources import is_code
from swarmtune.tuning.processes.code.watching import present_digests, watched
from swarmtune.tuning.processes.limits import with_grace
from swarmtune.tuning.processes.result import TOO_LARGE, ProcessResult
from swarmtune.tuning.processes.shipping.fork_server import ForkServer
from swarmtune.tuning.processes.supervision.run_files import RunFiles
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.space.declaring import Declaration
from swarmtune.tuning.targets.anytime import trace_of
from swarmtune.tuning.targets.commands import text_of
from swarmtune.tuning.targets.config_files import check_options_template, options_text
from swarmtune.tuning.targets.credentials import note_secrets, with_real_instances, with_secrets
from swarmtune.tuning.targets.environment import run_environment
from swarmtune.tuning.targets.raw_run import Attempt
from swarmtune.tuning.targets.refinding import FROM_PYTHON, opaque_instance
from swarmtune.tuning.targets.requirements import installed_versions
from swarmtune.tuning.targets.spec import AROUND_RUNS, Spec
from swarmtune.tuning.targets.target import Job, Target
from swarmtune.tuning.text.documents import Document
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import counted, listed
from swarmtune.tuning.text.masking import masked

_USUAL_RETRIES = 1
# Against a hang, where the cutoff is work. CP-SAT takes up to 25 s for a deterministic second.
_SECONDS_A_UNIT = 50
_LONGEST_DOUBT = 600  # Seconds beyond the cutoff, while its unit is not known.
_INDENT = "\n" + 15 * " "

KINDS: dict[str, type["OwnSolver[Any]"]] = {}
OwnSpec = TypeVar("OwnSpec", bound=Spec)


def arguments_of(job: Job) -> tuple[Values, OpaqueData, int]:
    return job.parameters, cast(OpaqueData, job.instance.data), job.seed


@dataclass(frozen=True, eq=False)
class OwnSolver(Target, Generic[OwnSpec]):
    """A kind sets `key` and `schema`, and writes `attempt` and `call`."""

    spec: OwnSpec
    _: KW_ONLY
    environment: Mapping[str, str | None] = field(default_factory=run_environment)
    counts_work: bool = False  # Its cutoff is not in seconds.
    scratch_file: str | None = None  # One that all its runs write and read.
    _said: set[str] = field(default_factory=set)

    key: ClassVar[str]  # The key of [solver.NAME] that chooses this kind.
    schema: ClassVar[type[Spec]]
    call_heading: ClassVar[str] = "call"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "key" in vars(cls):
            KINDS[cls.key] = cls

    @abstractmethod
    def attempt(self, job: Job, worker_pool: WorkerPool) -> Attempt: ...

    @abstractmethod
    def call(self, parameters: Values, instance: OpaqueData, seed: int) -> str:
        """A run, as a user could type it."""

    def prepared(self, declarations: Mapping[str, Declaration], has_instances: bool) -> Self:
        """Fitted to the parameters that a study file declares for it."""
        return self

    def check_options(self, parameters: Collection[str]) -> None:
        if template := self.spec.options_template:
            if not self.spec.options_file:
                raise InputError("with an options_template, give an options_file to name its file")
            check_options_template(template, parameters)

    def as_installed(self) -> Self:
        """With the present versions of what it requires. Refuses if one of those is missing."""
        program = self.reference.partition(" ")[0]
        return self.with_spec(versions=installed_versions(self.spec.requires, program))

    def sources(self) -> list[Path]:
        """The files of its code that its spec names."""
        return []

    def watching(self, files: Iterable[Path]) -> Self:
        return self.with_spec(files=watched(files, self.folder))

    def data_stamps(self) -> dict[str, int]:
        files = {name: self.folder / name for name in self.spec.files}
        return {
            name: file.stat().st_mtime_ns
            for name, file in files.items()
            if file.is_file() and not is_code(file)
        }

    def ignoring(self, files: Collection[str]) -> Self:
        kept = {name: each for name, each in self.spec.files.items() if name not in files}
        return self.with_spec(files=kept) if files else self

    def as_found(self, **findings: Any) -> Self:
        keys = {key: findings.pop(key) for key in findings.keys() & Spec.model_fields.keys()}
        return replace(self.with_spec(**keys), **findings)

    def claim(self, job: Job) -> str | None:
        return self.scratch_file

    def as_limited_in(self, description: Mapping[str, Any]) -> Self | None:
        then, now = description.get("timeout"), self.spec.timeout
        return self.with_spec(timeout=then) if then and then < (now or math.inf) else None

    def cutoff(self, job: Job) -> float | None:
        return self.spec.timeout

    @property
    def horizon(self) -> float | None:
        return self.spec.horizon

    @property
    def answer_tolerance(self) -> float | None:
        return self.spec.answer_tolerance

    def order(self, job: Job, files: RunFiles) -> dict[str, Any]:
        """What a keeper must know of any run."""
        parameters, instance, seed = arguments_of(job)
        if kept := self.spec.keep_output:
            run = f"{seed}-{fingerprint(self.fingerprint, parameters, instance.fingerprint)[:8]}"
            files = files._replace(
                kept=self.working_folder / typed_path(kept) / safe_name(self.name) / run,
                call=masked(self.call(parameters, instance, seed)),
            )
        ignored = [self.folder / typed_path(each) for each in self.spec.ignore_files]
        ignored += [files.temporary.resolve()] if files.temporary else []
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

    def _timeout_if_told(self, job: Job) -> float | None:
        """Return the limit by the clock for a solver that is told its cutoff and keeps it."""
        if not (timeout := self.spec.timeout):
            return None
        if job.timed and (self.counts_work or job.purpose == "replay"):
            return with_grace(_SECONDS_A_UNIT * timeout)
        if job.timed and job.purpose != "study":
            return with_grace(min(_SECONDS_A_UNIT * timeout, timeout + _LONGEST_DOUBT))
        return with_grace(timeout)

    def ask(
        self, order: dict[str, Any], worker_pool: WorkerPool, origin: ForkServer | None = None
    ) -> tuple[ProcessResult, Attempt]:
        """Have a keeper make a run. Returns its answer, and what that says of any kind's run."""
        answer = worker_pool.order(f"{self.name} {self.fingerprint} {self.folder}", order, origin)
        remarks = {remark: remark for remark in answer.remarks}
        if answer.contested:
            names = [os.path.relpath(each, self.folder) for each in answer.contested]
            remarks["contested"] = (
                f"uses {listed(names)} in several runs, so those take turns. To have them side by "
                "side, let each write in a folder of its own."
            )
        for subject in remarks.keys() - self._said:
            self._said.add(subject)
            log.warning(f"{self.name} {remarks[subject]}")
        return answer, Attempt(
            cpu_seconds=answer.cpu_seconds,
            timed_out=answer.late,
            progress=answer.progress,
            seconds=answer.seconds,
            elapsed=answer.elapsed,
            files=Files(answer.inputs, answer.outputs, answer.scratch, answer.is_traced),
        )

    def with_spec(self, **changes: Any) -> Self:
        return replace(self, spec=self.spec.model_copy(update=changes))

    def carry_out(self, job: Job, worker_pool: WorkerPool) -> Run:
        note_secrets(self.spec, arguments_of(job)[1].given)
        files = Files()
        for _ in range(1 + self._retries):
            attempt, cap = self._attempt_with_whole_cap(job, worker_pool)
            files = attempt.files.after(files)
            if not self.would_retry(run := self._run_of(job, attempt, cap)):
                break
        run.files = files
        return run

    def _attempt_with_whole_cap(
        self, job: Job, worker_pool: WorkerPool
    ) -> tuple[Attempt, float | None]:
        """Return an attempt with its cap, which grows while a busy machine cuts the run short."""
        attempt, cap = self.attempt(job, worker_pool), job.cap
        while job.cap and cap and not self.counts_work:
            if (factor := attempt.starved_by(job.cap, cap)) == 1:
                break
            cap = float(f"{1.5 * factor * job.cap:.3g}") if cap == job.cap else 2 * cap
            cap = cap if cap < (self.cutoff(job) or math.inf) else None
            files, attempt = attempt.files, self.attempt(replace(job, cap=cap), worker_pool)
            attempt = attempt._replace(files=attempt.files.after(files))
        return attempt, cap

    def would_retry(self, run: Run) -> bool:
        is_lasting = run.timed_out or run.is_rejected or run.failure == TOO_LARGE
        return bool(self._retries and run.failure and not is_lasting)

    @property
    def _retries(self) -> int:
        return _USUAL_RETRIES if self.spec.retries is None else self.spec.retries

    def _run_of(self, job: Job, attempt: Attempt, cap: float | None) -> Run:
        if changed := self._changed_files():
            raise RunError(
                f"{changed[0]} has changed while the study was running. Run it again: with the old "
                "file it resumes, and with the new one it starts afresh. If it is the solver that "
                "writes this file, have it write into {scratch}."
            )
        fields: dict[str, Any] = {"cpu_seconds": attempt.cpu_seconds, "reported": attempt.reported}
        fields["metrics"] = attempt.metrics or None
        if job.timed:
            fields |= attempt.timed(cap, self.cutoff(job)) | {"elapsed": attempt.elapsed}
        else:
            failure = attempt.checked().failure
            fields |= {"failure": failure} if failure else {"cost": attempt.cost}
            fields |= {"timed_out": attempt.timed_out}
            if self.horizon and not failure:
                fields["trace"] = trace_of(attempt.progress, job.instance.data.sign, self.horizon)
        if not (run := job.run(**fields)).failure:
            return run
        notes = {self.call_heading: self.call(*arguments_of(job)), **attempt.notes()}
        lines = (f"  {heading + ':':13}{text}" for heading, text in notes.items() if text)
        details = "\n".join(line.replace("\n", _INDENT) for line in lines)
        return job.run(details=details, **fields)

    def code(self, instance: Instance) -> str:
        return self.fingerprint

    def is_same_as(self, other: Target, instance: Instance) -> bool:
        """A function has one fingerprint where it is handed over, and another in an export."""
        if not isinstance(other, OwnSolver) or self.folder != other.folder:
            return False
        is_named_alike = bool(self.reference) and self.reference == other.reference
        return is_named_alike or self.fingerprint == other.fingerprint

    @cached_property
    def fingerprint(self) -> str:
        return self._fingerprint_without()

    def _fingerprint_without(self, *places: str, digest: str = "") -> str:
        """Files count by their content, wherever they lie."""
        stored = self.spec.stored()
        # More retries change no finished run. The keys of irace's stored runs hold them already.
        if not (stored.get("protocol") and stored.get("retries")):
            stored.pop("retries", None)
        spec = {key: stored[key] for key in stored.keys() - {"files", *AROUND_RUNS, *places}}
        if (seed := self.environment["PYTHONHASHSEED"]) != "0":
            spec["PYTHONHASHSEED"] = seed
        return fingerprint(spec, sorted(self.spec.files.values()), digest)[:16]

    @property
    def working_folder(self) -> Path:
        return self.folder

    def refusal(self, instance: Instance) -> str | None:
        if not self.working_folder.is_dir():
            return f"it has no folder {self.folder}"
        if changed := self._changed_files():
            return f"it has other solver code: {changed[0]} is missing or differs"
        try:
            for change in self._changed_versions():
                return f"its {change}"
        except InputError as error:
            return str(error)
        if instance.path and cast(OpaqueData, instance.data).is_missing(self.folder):
            return f"it has no instance {instance.path}"
        return None

    @property
    def sign(self) -> int:
        return -1 if self.spec.maximise else 1

    @property
    def is_deterministic(self) -> bool:
        return self.spec.deterministic

    @property
    def reference(self) -> str:
        return str(getattr(self.spec, self.key) or "")

    @property
    def watched_files(self) -> list[str]:
        return list(self.spec.files)

    def ingredients(self, instance: Instance) -> Mapping[str, Any]:
        files = {f"the file {name}": digest for name, digest in self.spec.files.items()}
        versions = {f"the version of {name}": each for name, each in self.spec.versions.items()}
        keys = self.spec.model_dump(exclude={"files", "retries", "versions", *AROUND_RUNS})
        return keys | files | versions | {"PYTHONHASHSEED": self.environment["PYTHONHASHSEED"]}

    @property
    def options_file(self) -> str | None:
        return self.spec.options_file

    def options(self, parameters: Values) -> str:
        texts = {name: text_of(value) for name, value in parameters.items()}
        return options_text(self.spec.options_template or "{parameters}\n", texts)

    @property
    def description(self) -> dict[str, Any]:
        return self.spec.stored()

    def accepted(self, export: Export, document: Document) -> Export:
        for key, values in zip(("parameters", "baseline"), export.configurations, strict=False):
            for name, value in values.items():
                if not isinstance(value, bool | int | float | str):
                    raise document.error((key, name), f"{name} must be a number or a text")
        for each in export.instances:
            if each.given is None:
                raise document.error(("instances",), f"the key 'given' is missing for {each.name}")
        return export.model_copy(update={"own": self.description, "evaluations": None})

    def redirected(self, export: Export, function: str | None) -> Export:
        if function:
            raise InputError(
                f"--function is for a Python function, and this export runs a {self.key}"
            )
        for tested in export.instances:
            if tested.given and tested.given.form == "object":
                raise InputError(f"the instance {tested.name} was a Python object; {FROM_PYTHON}")
        return export

    def preview(self, export: Export) -> list[str]:
        first, *others = (OpaqueData(each.given or Given(), "", 1) for each in export.instances)
        lines = [
            f"This replay will make {counted(export.runs, 'run')} in {self.folder}, "
            "the first of them:",
            f"  {self.call(export.parameters, first, export.instances[0].seeds[0])}",
        ]
        if others:
            lines.append("The others differ only in the seed and the instance:")
        for each in others:
            identifier = [each.given.identifier] if each.given.identifier else []
            words = [*identifier, str(each.argument(self.folder)), *each.given.arguments]
            lines.append(f"  {shlex.join(words)}")
        for baseline in export.configurations[1:]:
            lines.append("To check the speed-up, it may make them with the defaults too, as in:")
            lines.append(f"  {self.call(baseline, first, export.instances[0].seeds[0])}")
        changed = self._changed_files()
        return lines + [f"{name} is missing, or has changed since the test." for name in changed]

    def instances(self, export: Export, data_folders: list[Path], download: bool) -> list[Instance]:
        finder, sign = Finder(data_folders), self.sign
        export = with_real_instances(export, self.folder)
        return [opaque_instance(tested, self.folder, sign, finder) for tested in export.instances]

    def refreshed(self) -> tuple[Self, list[str]]:
        changes = [f"solver code differs: {name}" for name in self._changed_files()]
        present = self.with_spec(files=present_digests(self.spec.files, self.folder))
        present = replace(present, spec=with_secrets(present.spec, self.folder))
        return present.as_installed(), changes + self._changed_versions()

    def suspicion(self, export: Export, instance: Instance) -> str:
        return "has the solver or the export changed, or do runs depend on more than their seed?"

    def _changed_versions(self) -> list[str]:
        present, then = self.as_installed().spec.versions, self.spec.versions
        return [
            f"version of {name} is {version}, not {then.get(name)}"
            for name, version in present.items()
            if version != then.get(name)
        ]

    def _changed_files(self) -> list[str]:
        """Those of its code that are missing here, or no longer what they were."""
        present = present_digests(self.spec.files, self.folder)
        return [name for name, digest in self.spec.files.items() if present[name] != digest]
