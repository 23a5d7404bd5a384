"""A user's Python function as a target."""

import math
import pickle
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.own.opaque import OpaqueData
from swarmtune.tuning.instances.own.opaque_instances import Reads
from swarmtune.tuning.ledger.run import TrialFacts
from swarmtune.tuning.processes.code.digests import Digest, digest_of_solver
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.code.module_settings import raised_flags, variables_set
from swarmtune.tuning.processes.code.references import FunctionName, reference_to, source_of
from swarmtune.tuning.processes.code.sources import function_files, with_dependencies
from swarmtune.tuning.processes.code.watching import file_digest, listed_files
from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.shipping.fork_server import ForkServer
from swarmtune.tuning.processes.shipping.packaged import (
    ForTrial,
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
from swarmtune.tuning.targets.own.solver import arguments_of
from swarmtune.tuning.targets.own.spec import Spec
from swarmtune.tuning.targets.own.supervised import SupervisedSolver
from swarmtune.tuning.targets.target import Traits
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.paths import relative
from swarmtune.tuning.text.shipped import ROOT

_SHIPPED = "swarmtune.tuning.shipped."
_MOST_SPELLED = 5  # Parameters, in the call of a failed run.


class FunctionSpec(Spec):
    """The keys of a function."""

    undeclarable = ("choices", "trial_defaults", "builder")

    function: FunctionName | None = None  # One from a notebook has no name.
    reuse_process: bool = False  # One process may serve many runs.
    takes_builder: bool = Field(default=False, exclude=True)  # Its instance may be a built model.
    builder: FunctionName | None = None  # The user's function that builds one of each instance.
    # For each parameter whose values are no numbers or texts: what makes them, by their labels.
    choices: dict[str, dict[str, str]] = {}
    # Only an objective that takes a trial has these. They may lie outside the ranges it suggests.
    trial_defaults: Values | None = None

    @property
    def readable(self) -> Reads:
        advice = ". For data, give a function that builds the model before it, as FILE.py:FUNCTION"
        return super().readable._replace(advice=advice if self.takes_builder else "")


class InMemory(NamedTuple):
    """A function that was given to `tune`, and how it reaches its processes."""

    digest: Digest
    definitions: frozenset[str]
    loading: bytes = b""  # A pickled call that loads it in another process.
    fork_server: ForkServer | None = None  # In place of that, if it cannot be pickled.
    script: str = ""  # Its file. The digest has all of it that counts.


@dataclass(frozen=True, eq=False)
class Function(SupervisedSolver[FunctionSpec]):
    """A function `solver(parameters, instance, seed)`, from a file or from this process."""

    in_memory: InMemory | None = None

    key = "function"
    schema = FunctionSpec

    @classmethod
    def from_memory(cls, name: str, packaged: PackagedFunction, keys: Mapping[str, Any]) -> Self:
        """Make a target of a function of this process. `keys` are those of [solver.NAME]."""
        folder = Path.cwd()
        spec, extra = FunctionSpec.declared(keys, NO_FILE, name)
        digest = digest_of_solver(packaged.function, packaged.choices)
        files = with_dependencies([*digest.files, *listed_files(extra, folder)], folder)
        variables = variables_set(files)
        if variables:
            digest = digest_of_solver(packaged.function, packaged.choices, variables)
            for key, value in variables.items():
                part = f"the variable {key.replace(':', '.')}"
                digest.parts[part] = digest_of_solver(value).digest
        script = getattr(sys.modules["__main__"], "__file__", None)
        in_memory = InMemory(digest, frozenset(packaged.definitions), script=str(script or ""))
        try:
            flag = next(iter(raised_flags(variables)), None)
            if flag:
                raise ValueError(f"{flag} says that something has been done in this process")
            pickled = pickled_function(packaged, ScriptSettings.present(variables))
        except Exception as error:
            check_platform()
            reason = f"{name} cannot be sent to another machine: {described(error)}"
            in_memory = in_memory._replace(fork_server=ForkServer(packaged, reason))
        else:
            search_path = [str(Path(each).absolute()) for each in sys.path]
            loading = pickle.dumps(partial(from_pickle, pickled, search_path))
            in_memory = in_memory._replace(loading=loading)
        sources = {
            parameter: {label: source_of(each, folder) for label, each in choices.items()}
            for parameter, choices in packaged.choices.items()
        }
        solver = cls(name, folder, spec, in_memory).watching(files)
        return solver.with_spec(function=reference_to(packaged.function, folder), choices=sources)

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        fork_server = self.in_memory.fork_server if self.in_memory else None
        result, raw = self.run_order(self._order_for(job), worker_pool, fork_server)
        # An export that an earlier release wrote may be of a function that returns its time so.
        if result.is_bare_number and job.purpose != "replay":
            raise InputError(
                f"{self.name} returned the bare number {result.time:g}, which may be its time or "
                'its cost. If it is the time or the work, return {"time": number}. If it is a '
                'cost, and the call is to be timed, return {"cost": number}.'
            )

        def notes() -> dict[str, str]:
            status = "" if result.status is None else result.exit_status
            asked = result.trial["suggested"] if result.trial else {}
            drawn = {
                key: each.get("value") for key, each in asked.items() if key not in job.parameters
            }
            found = {"it drew": str(drawn or ""), "folder": str(self.working_folder)}
            return found | {"exit status": status, **result.output}

        if result.trial:
            raw = raw._replace(trial=_facts_to_keep(result.trial, job))
            if reason := result.trial["pruned"]:
                return raw._replace(failure=reason, is_pruned=True, notes=notes)
        if not (result.has_returned or result.is_capped):
            failure = result.failure or result.ending(self.spec.timeout)
            return raw._replace(failure=failure, notes=notes)
        ending = None
        if job.timed and result.answer is None:
            parameters, instance, _ = arguments_of(job)
            names = [str(instance.given.value), str(self.folder)]
            # Standard error is left out, since any library may leave a warning there.
            ending = f"no answer and {last_words(result.out, names, parameters)}"
        return raw._replace(
            cost=math.nan if result.cost is None else result.cost,
            notes=notes,
            time=result.time,
            answer=result.answer,
            knows_limit=result.takes_cutoff,
            is_stopped=result.is_capped,
            metrics=result.metrics,
            ending=ending,
        )

    def _order_for(self, job: Job) -> dict[str, Any]:
        parameters, instance, seed = arguments_of(job)
        if self.spec.is_permuted:
            parameters = parameters | {"permuted": True}
        if self.spec.trial_defaults is not None:
            parameters = ForTrial(parameters)
            parameters.defaults = self.spec.trial_defaults
        arguments = parameters, instance.argument(self.folder), seed
        if self.in_memory:
            loading, definitions = self.in_memory.loading, self.in_memory.definitions
        else:
            loading, definitions = self._loading_from_files, frozenset()
        return self.order(job, RunFiles()) | {
            "limits": Limits(job.cap, self.spec.timeout) if job.timed else None,
            "arguments": packed_arguments(arguments, definitions),
            "loading": loading,
            "instance_key": instance.fingerprint,
            "reuses": self.spec.reuse_process,
            "probes": job.purpose == "smoke test",
        }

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
        spec = self.spec
        return pickle.dumps(partial(from_files, self.traits.reference, spec.choices, spec.builder))

    def call(self, parameters: Values, instance: OpaqueData, seed: int) -> str:
        argument = repr(instance.argument(self.folder))
        argument = " ".join(argument.split()) if len(argument) < 300 else "..."
        name = self.spec.function or self.name
        if self.spec.trial_defaults is not None:
            where = "" if argument == "None" else f" on {argument}"
            return f"{name}(FixedTrial({parameters!r})){where}, with the seed {seed}"
        return f"{name}({parameters!r}, {argument}, {seed})"

    def brief_call(self, job: Job) -> str:
        call = super().brief_call(job)
        if job.defaults and len(job.parameters) > _MOST_SPELLED:
            return call.replace(repr(job.parameters), "parameters", 1)
        return call

    def sources(self) -> list[Path]:
        found = []
        for reference in filter(None, (self.traits.reference, self.spec.builder)):
            if not reference.startswith(_SHIPPED):
                files = function_files(reference, self.folder)
                if reference.rpartition(":")[0].endswith(".py") and not files[0].is_file():
                    raise InputError(f"there is no file {files[0]}")
                found += files
        return found

    @cached_property
    def fingerprint(self) -> str:
        """Return its fingerprint. A function in memory counts by its digest, wherever it lies."""
        if self.traits.reference.startswith(_SHIPPED):  # An upgrade may change its runs.
            files = sorted((ROOT / "tuning" / "shipped").glob("*.py"))
            return self._fingerprint_without(digest=fingerprint(*map(file_digest, files)))
        if not self.in_memory:
            return self._fingerprint_without()
        return self._fingerprint_without("function", "choices", digest=self.in_memory.digest.digest)

    @property
    def working_folder(self) -> Path:
        """Return where it runs. One from a notebook needs no folder on a cluster's worker."""
        if self.in_memory and not self.folder.is_dir():
            return Path.cwd()
        return self.folder


def _facts_to_keep(reported: Mapping[str, Any], job: Job) -> TrialFacts | None:
    """Return what a run did with its trial, without suggestions that tell nothing new."""
    facts = TrialFacts.model_validate(reported)
    if job.purpose != "probe" and facts.suggested.keys() <= job.parameters.keys():
        facts.suggested = {}
    return None if facts == TrialFacts() else facts
