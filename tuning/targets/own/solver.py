"""What the kinds of a user's own solver share: its files, its limits and its second tries."""

import contextlib
import math
import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import OpaqueData, OpaqueInstance
from swarmtune.tuning.instances.own.plain_copy import plain_copy
from swarmtune.tuning.ledger.run import Files, Run, harmless
from swarmtune.tuning.processes.code.watching import present_digests, watched
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.space.declaring import Declaration
from swarmtune.tuning.targets.commands.config_files import options_text
from swarmtune.tuning.targets.commands.template import text_of
from swarmtune.tuning.targets.job import Job, would_retry
from swarmtune.tuning.targets.own.credentials import note_secrets
from swarmtune.tuning.targets.own.environment import run_environment
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.requirements import installed_versions
from swarmtune.tuning.targets.own.spec import AROUND_RUNS, Spec
from swarmtune.tuning.targets.target import Target, Traits
from swarmtune.tuning.targets.traces import trace_of
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import assignments

_USUAL_RETRIES = 1
_INDENT = "\n" + 15 * " "

KINDS: dict[str, type["OwnSolver[Any]"]] = {}
OwnSpec = TypeVar("OwnSpec", bound=Spec)


def arguments_of(job: Job) -> tuple[Values, OpaqueData, int]:
    """Return what a run of an own solver is given: its parameters, its instance and its seed."""
    return job.parameters, cast(OpaqueData, job.instance.data), job.seed


@dataclass(frozen=True, eq=False)
class OwnSolver(Target, Generic[OwnSpec]):
    """A solver that the user has written.

    A kind of own solver is a subclass that sets `key` and `schema`, and implements `run_once` and
    `call`.
    """

    spec: OwnSpec
    _: KW_ONLY
    environment: Mapping[str, str | None] = field(default_factory=run_environment)
    counts_work: bool = False  # Its cutoff is not in seconds.
    scratch_file: str | None = None  # A file that all its runs write and read.

    key: ClassVar[str]  # The key of [solver.NAME] that chooses this kind.
    schema: ClassVar[type[Spec]]
    call_heading: ClassVar[str] = "call"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "key" in vars(cls):
            KINDS[cls.key] = cls

    @abstractmethod
    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        """Make one try at a job."""

    @abstractmethod
    def call(self, parameters: Values, instance: OpaqueData, seed: int) -> str:
        """Return a run as a user could type it."""

    def brief_call(self, job: Job) -> str:
        """Return a run as a message shows it, beside what differs from the defaults."""
        return self.call(*arguments_of(job))

    def prepared(self, declarations: Mapping[str, Declaration], has_instances: bool) -> Self:
        """Return it fitted to the parameters that a study file declares for it."""
        return self

    def sources(self) -> list[Path]:
        """List the files of its code that its spec names."""
        return []

    @property
    def keeps_cutoff(self) -> bool:
        """Say whether it may be told a cutoff, in a unit of its own."""
        return False

    @property
    def knows_timeout(self) -> bool:
        """Say whether it may plan by its time limit, so that another limit makes other runs."""
        return False

    @cached_property
    def traits(self) -> Traits:
        spec = self.spec
        ingredients = spec.model_dump(exclude={"files", "retries", "versions", *AROUND_RUNS})
        ingredients |= {f"the file {name}": digest for name, digest in spec.files.items()}
        ingredients |= {f"the version of {name}": each for name, each in spec.versions.items()}
        ingredients["PYTHONHASHSEED"] = self.environment["PYTHONHASHSEED"]
        reference = getattr(spec, self.key) or ""
        if isinstance(reference, list):
            reference = " ".join(reference)
        return Traits(
            sign=-1 if spec.maximise else 1,
            is_deterministic=spec.deterministic,
            retries=_USUAL_RETRIES if spec.retries is None else spec.retries,
            horizon=spec.horizon,
            answer_tolerance=spec.answer_tolerance,
            reference=str(reference),
            watched_files=list(spec.files),
            known_files=list(spec.files),
            ingredients=ingredients,
            options_file=spec.options_file,
            options_usage=spec.options_usage or "",
            is_permuted=spec.is_permuted,
            tells_unreadable=bool(spec.unreadable or spec.unpack),
            on_time_outs=spec.on_time_outs or "",
            spec=spec.stored(),
        )

    def with_spec(self, **changes: Any) -> Self:
        """Return it with these keys of its spec changed."""
        return replace(self, spec=self.spec.model_copy(update=changes))

    def watching(self, files: Iterable[Path]) -> Self:
        """Return it with the present digests of these files as its code."""
        return self.with_spec(files=watched(files, self.folder))

    def claim(self, job: Job) -> str | None:
        return self.scratch_file

    def cutoff(self, job: Job) -> float | None:
        return self.spec.timeout

    def carry_out(self, job: Job, worker_pool: WorkerPool) -> Run:
        note_secrets(self.spec, arguments_of(job)[1].given)
        files = Files()
        for _ in range(1 + self.traits.retries):
            raw, cap = self._run_on_plain_copy(job, worker_pool)
            files = raw.files.after(files)
            run = self._run_of(job, raw, cap)
            if not would_retry(self, run):
                break
        run.files = files
        return run

    def _run_on_plain_copy(self, job: Job, worker_pool: WorkerPool) -> tuple[RawRun, float | None]:
        """Return a try with its cap. If the solver cannot read the file, the failure says so."""
        path, instance = job.instance.path, cast(OpaqueInstance, job.instance)
        with contextlib.ExitStack() as stack:
            if path and self.spec.unpack and path.is_file():
                seed = job.seed if self.spec.is_permuted else None
                try:
                    copy = stack.enter_context(plain_copy(path, seed))
                except InputError as error:
                    return _unreadable(RawRun(), path, str(error)), job.cap
                if copy != path:
                    job = replace(job, instance=instance.at(copy))
            raw, cap = self._run_with_whole_cap(job, worker_pool)
        if path and raw.failure and self.spec.unreadable:
            said = "\n".join([raw.failure, *raw.notes().values()])
            if found := re.search(self.spec.unreadable, said):
                raw = _unreadable(raw, path, found[0])
        return raw, cap

    def _run_with_whole_cap(self, job: Job, worker_pool: WorkerPool) -> tuple[RawRun, float | None]:
        """Return a try with its cap, which grows while a busy machine cuts the run short."""
        raw, cap = self.run_once(job, worker_pool), job.cap
        while job.cap and cap and not self.counts_work:
            factor = raw.starved_by(job.cap, cap)
            if factor == 1:
                break
            cap = float(f"{1.5 * factor * job.cap:.3g}") if cap == job.cap else 2 * cap
            if cap >= (self.cutoff(job) or math.inf):
                cap = None
            raw = self.run_once(replace(job, cap=cap), worker_pool).after(raw)
        return raw, cap

    def _run_of(self, job: Job, raw: RawRun, cap: float | None) -> Run:
        changed = changed_files(self.spec, self.folder)
        if changed:
            raise RunError(
                f"{changed[0]} has changed while the study was running. Run it again: with the old "
                "file it resumes, and with the new one it starts afresh. If it is the solver that "
                "writes this file, have it write into {scratch}."
            )
        outputs = raw.for_time(cap, self.cutoff(job)) if job.timed else raw.for_cost()
        if self.spec.horizon and not job.timed and "cost" in outputs:
            outputs["trace"] = trace_of(raw.progress, job.instance.data.sign, self.spec.horizon)
        run = job.run(
            cpu_seconds=raw.cpu_seconds,
            memory=raw.memory,
            reported=raw.reported,
            is_work=self.counts_work,
            metrics=raw.metrics or None,
            trial=raw.trial,
            **outputs,
        )
        if run.has_failed:
            notes = {"parameters": _against_defaults(job), self.call_heading: self.brief_call(job)}
            notes |= raw.notes()
            lines = (f"  {heading + ':':13}{text}" for heading, text in notes.items() if text)
            run.details = harmless("\n".join(line.replace("\n", _INDENT) for line in lines))
        return run

    def code(self, instance: Instance) -> str:
        return self.fingerprint

    @cached_property
    def fingerprint(self) -> str:
        """Return a fingerprint of all in its spec and its code that could change a run."""
        return self._fingerprint_without()

    def _fingerprint_without(self, *places: str, digest: str = "") -> str:
        """Return a fingerprint of its spec, in which files count by their content alone."""
        stored = self.spec.stored()
        # More retries change no finished run. The keys of irace's stored runs hold them already.
        if not (stored.get("protocol") and stored.get("retries")):
            stored.pop("retries", None)
        spec = {key: stored[key] for key in stored.keys() - {"files", *AROUND_RUNS, *places}}
        seed = self.environment["PYTHONHASHSEED"]
        if seed != "0":
            spec["PYTHONHASHSEED"] = seed
        return fingerprint(spec, sorted(self.spec.files.values()), digest)[:16]

    @property
    def working_folder(self) -> Path:
        """Return the folder in which it runs."""
        return self.folder

    def refusal(self, instance: Instance) -> str | None:
        if not self.working_folder.is_dir():
            return f"it has no folder {self.folder}"
        changed = changed_files(self.spec, self.folder)
        if changed:
            return f"it has other solver code: {changed[0]} is missing or differs"
        try:
            changes = changed_versions(self)
        except InputError as error:
            return str(error)
        if changes:
            return f"its {changes[0]}"
        if instance.path and cast(OpaqueData, instance.data).is_missing(self.folder):
            return f"it has no instance {instance.path}"
        return None

    def options(self, parameters: Values) -> str:
        texts = {name: text_of(value) for name, value in parameters.items()}
        return options_text(self.spec.options_template or "{parameters}\n", texts)


def _against_defaults(job: Job) -> str:
    if not job.defaults:
        return ""
    changed = {
        name: each for name, each in job.parameters.items() if each != job.defaults.get(name)
    }
    return f"the defaults, but {assignments(changed)}" if changed else "the defaults"


def _unreadable(raw: RawRun, path: Path, cause: str) -> RawRun:
    return raw._replace(failure=f"{path.name} cannot be read: {cause.strip()}", is_unreadable=True)


def changed_files(spec: Spec, folder: Path) -> list[str]:
    """List the files of a solver's code that are missing here, or no longer what they were."""
    present = present_digests(spec.files, folder)
    return [name for name, digest in spec.files.items() if present[name] != digest]


def present_versions(solver: OwnSolver[Any]) -> dict[str, str]:
    """Return the versions of what a solver requires. Raises `InputError` if one is missing."""
    program = solver.traits.reference.partition(" ")[0]
    return installed_versions(solver.spec.requires, program)


def changed_versions(solver: OwnSolver[Any]) -> list[str]:
    """Describe each requirement whose version is no longer the one in the solver's spec."""
    then = solver.spec.versions
    return [
        f"version of {name} is {version}, not {then.get(name)}"
        for name, version in present_versions(solver).items()
        if version != then.get(name)
    ]
