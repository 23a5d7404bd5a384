"""A user's Python function as a target."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import cloudpickle

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.opaque import OpaqueInstance
from swarmtune.tuning.store.export import Export
from swarmtune.tuning.targets.own import Attempt, OwnSolver
from swarmtune.tuning.targets.recipe import Recipe
from swarmtune.tuning.targets.refinding import unplaced_code
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.usercode.digests import digest_of
from swarmtune.tuning.usercode.references import FunctionName, pickled, reference_to
from swarmtune.tuning.usercode.sources import function_files
from swarmtune.tuning.usercode.watching import listed_files
from swarmtune.tuning.usercode.workshop import Workshop


class FunctionRecipe(Recipe):
    function: FunctionName | None = None  # One from a notebook has no name.


@dataclass(frozen=True, eq=False)
class Function(OwnSolver[FunctionRecipe]):
    # For one that was handed to `tune`: itself, its digest and where its imports come from.
    pickled: bytes = b""
    digest: str = ""
    search_path: tuple[str, ...] = ()

    key = "function"
    schema = FunctionRecipe

    @classmethod
    def handed(cls, name: str, function: Callable[..., Any], options: Mapping[str, Any]) -> Self:
        folder = Path.cwd()
        recipe, listed = FunctionRecipe.declared(options, NO_FILE, name)
        digest, files = digest_of(function)
        search_path = tuple(str(Path(each).absolute()) for each in sys.path)
        solver = cls(name, folder, recipe, pickled(function, name), digest, search_path)
        solver = solver.with_recipe(function=reference_to(function, folder))
        return solver.watching([*files, *listed_files(listed, folder)])

    def attempt(
        self, parameters: Values, instance: OpaqueInstance, seed: int, workshop: Workshop
    ) -> Attempt:
        order = {
            "folder": str(self.working_folder),
            "timeout": self.recipe.timeout,
            "loading": (self.recipe.function, self.pickled, self.search_path),
            "arguments": cloudpickle.dumps((parameters, instance.argument(self.folder), seed)),
        }
        answer = workshop.order(self.fingerprint, order)

        def notes() -> dict[str, str]:
            status = "" if answer.status is None else answer.exit_status
            return {"folder": str(self.working_folder), "exit status": status, **answer.output}

        if answer.cost is not None:
            return Attempt(answer.cost, answer.cpu_seconds, notes=notes)
        failure = answer.failure or answer.ending(self.recipe.timeout)
        return Attempt(math.nan, answer.cpu_seconds, failure, answer.late, notes)

    def call(self, parameters: Values, instance: OpaqueInstance, seed: int) -> str:
        argument = repr(instance.argument(self.folder))
        argument = " ".join(argument.split()) if len(argument) < 300 else "..."
        return f"{self.recipe.function or self.name}({parameters!r}, {argument}, {seed})"

    def sources(self) -> list[Path]:
        files = function_files(self.reference, self.folder)
        if self.reference.rpartition(":")[0].endswith(".py") and not files[0].is_file():
            raise InputError(f"there is no file {files[0]}")
        return files

    @cached_property
    def fingerprint(self) -> str:
        """A digest says what the function is, wherever it lies."""
        places = ["function"] if self.digest else []
        return self._fingerprint_without(*places, digest=self.digest)

    @property
    def working_folder(self) -> Path:
        """A function from a notebook needs no folder on a cluster's worker."""
        return Path.cwd() if self.pickled and not self.folder.is_dir() else self.folder

    def redirected(self, export: Export, function: str | None) -> Export:
        export = super().redirected(export, None)
        if not (function := function or self.recipe.function):
            raise unplaced_code()
        return export.model_copy(update={"own": self.with_recipe(function=function).description})
