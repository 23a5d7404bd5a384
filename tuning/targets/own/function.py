"""A user's Python function as a target."""

import math
import pickle
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.own.opaque import OpaqueData
from swarmtune.tuning.processes.code.digests import Digest, digest_of_solver
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.code.module_settings import raised_flags, variables_set
from swarmtune.tuning.processes.code.references import FunctionName, reference_to, source_of
from swarmtune.tuning.processes.code.sources import function_files, with_dependencies
from swarmtune.tuning.processes.code.watching import listed_files
from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.shipping.fork_server import ForkServer
from swarmtune.tuning.processes.shipping.packaged import (
    PackagedFunction,
    from_files,
    from_pickle,
)
from swarmtune.tuning.processes.shipping.packing import packed_arguments, pickled_function
from swarmtune.tuning.processes.shipping.script import ScriptSettings
from swarmtune.tuning.processes.supervision.run_files import RunFiles
from swarmtune.tuning.processes.worker_pool import WorkerPool, check_platform
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.endings import last_words
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import OwnSolver, arguments_of
from swarmtune.tuning.targets.own.spec import Spec
from swarmtune.tuning.targets.target import Traits
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.paths import relative


class FunctionSpec(Spec):
    undeclarable = ("choices",)

    function: FunctionName | None = None  # One from a notebook has no name.
    reuse_process: bool = False  # One process may serve many runs.
    # For each parameter whose values are no numbers or texts: what makes them, by their labels.
    choices: dict[str, dict[str, str]] = {}


class InMemory(NamedTuple):
    """A function that was given to `tune`, and how it reaches its processes."""

    digest: Digest
    definitions: frozenset[str]
    loading: bytes = b""
    fork_server: ForkServer | None = None
    script: str = ""  # Its file. The digest has all of it that counts.


@dataclass(frozen=True, eq=False)
class Function(OwnSolver[FunctionSpec]):
    in_memory: InMemory | None = None

    key = "function"
    schema = FunctionSpec

    @classmethod
    def from_memory(cls, name: str, packaged: PackagedFunction, options: Mapping[str, Any]) -> Self:
        folder = Path.cwd()
        spec, extra = FunctionSpec.declared(options, NO_FILE, name)
        digest = digest_of_solver(packaged.function, packaged.choices)
        files = with_dependencies([*digest.files, *listed_files(extra, folder)], folder)
        if variables := variables_set(files):
            digest = digest_of_solver(packaged.function, packaged.choices, variables)
            for key, value in variables.items():
                name_there = f"the variable {key.replace(':', '.')}"
                digest.parts[name_there] = digest_of_solver(value).digest
        script = getattr(sys.modules["__main__"], "__file__", None)
        in_memory = InMemory(digest, frozenset(packaged.definitions), script=str(script or ""))
        try:
            for flag in raised_flags(variables):
                raise ValueError(f"{flag} says that something has been done in this process")
            pickled = pickled_function(packaged, ScriptSettings.present(variables))
        except Exception as error:
            check_platform()
            reason = f"{name} cannot be sent to another machine: {described(error)}"
            in_memory = in_memory._replace(fork_server=ForkServer(packaged, reason))
        else:
            search_path = [str(Path(each).absolute()) for each in sys.path]
            in_memory = in_memory._replace(
                loading=pickle.dumps(partial(from_pickle, pickled, search_path))
            )
        sources = {
            parameter: {label: source_of(each, folder) for label, each in choices.items()}
            for parameter, choices in packaged.choices.items()
        }
        solver = cls(name, folder, spec, in_memory).watching(files)
        return solver.with_spec(function=reference_to(packaged.function, folder), choices=sources)

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        parameters, instance, seed = arguments_of(job)
        in_memory, arguments = self.in_memory, (parameters, instance.argument(self.folder), seed)
        order = self.order(job, RunFiles())
        order["limits"] = Limits(job.cap, self.spec.timeout) if job.timed else None
        order["arguments"] = packed_arguments(arguments, in_memory.definitions if in_memory else ())
        order["loading"] = in_memory.loading if in_memory else self._loading_from_files
        order["instance_key"] = instance.fingerprint
        order["reuses"] = self.spec.reuse_process
        order["probes"] = job.purpose == "smoke test"
        answer, raw = self.ask(order, worker_pool, in_memory.fork_server if in_memory else None)
        # An export that an earlier release wrote may be of a function that returns its time so.
        if answer.is_bare_number and job.purpose != "replay":
            raise InputError(
                f"{self.name} returned the bare number {answer.time:g}, which may be its time or "
                'its cost. If it is the time or the work, return {"time": number}. If it is a '
                'cost, and the call is to be timed, return {"cost": number}.'
            )

        def notes() -> dict[str, str]:
            status = "" if answer.status is None else answer.exit_status
            return {"folder": str(self.working_folder), "exit status": status, **answer.output}

        if answer.has_returned or answer.is_capped:
            ending = None
            if job.timed and answer.answer is None:
                # Not its errors, where any library may leave a warning.
                names = [str(instance.given.value), str(self.folder)]
                ending = f"no answer and {last_words(answer.out, names, parameters)}"
            return raw._replace(
                cost=math.nan if answer.cost is None else answer.cost,
                notes=notes,
                time=answer.time,
                answer=answer.answer,
                knows_limit=answer.takes_cutoff,
                is_stopped=answer.is_capped,
                metrics=answer.metrics,
                ending=ending,
            )
        failure = answer.failure or answer.ending(self.spec.timeout)
        return raw._replace(failure=failure, notes=notes)

    @property
    def keeps_cutoff(self) -> bool:
        return bool(self.spec.timeout)

    @cached_property
    def traits(self) -> Traits:
        traits = super().traits
        if not self.in_memory:
            return traits
        known = list(traits.known_files)
        if self.in_memory.script:
            script = Path(self.in_memory.script).resolve()
            known += [str(script), relative(script, self.folder)]
        ingredients = {**traits.ingredients, **self.in_memory.digest.parts}
        return replace(traits, known_files=known, ingredients=ingredients)

    @cached_property
    def _loading_from_files(self) -> bytes:
        return pickle.dumps(partial(from_files, self.traits.reference, self.spec.choices))

    def call(self, parameters: Values, instance: OpaqueData, seed: int) -> str:
        argument = repr(instance.argument(self.folder))
        argument = " ".join(argument.split()) if len(argument) < 300 else "..."
        return f"{self.spec.function or self.name}({parameters!r}, {argument}, {seed})"

    def sources(self) -> list[Path]:
        files = function_files(self.traits.reference, self.folder)
        if self.traits.reference.rpartition(":")[0].endswith(".py") and not files[0].is_file():
            raise InputError(f"there is no file {files[0]}")
        return files

    @cached_property
    def fingerprint(self) -> str:
        """A digest says what the function is, wherever it lies."""
        if not self.in_memory:
            return self._fingerprint_without()
        return self._fingerprint_without("function", "choices", digest=self.in_memory.digest.digest)

    @property
    def working_folder(self) -> Path:
        """A function from a notebook needs no folder on a cluster's worker."""
        return Path.cwd() if self.in_memory and not self.folder.is_dir() else self.folder
