"""A user's function or program, and one run of it."""

import contextlib
import functools
import math
import os
import shlex
import shutil
import signal
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from algorithms.core.parameters import Values
from algorithms.errors import RunError
from tuning.data.files import relative
from tuning.execution.workshop import Workshop
from tuning.own.commands import UnreadableError, command_for, read_cost
from tuning.own.instance import OwnInstance, file_digest
from tuning.own.recipe import Recipe
from tuning.own.sources import with_dependencies
from tuning.seeds import fingerprint

_LARGEST_COST = 1e100  # Beyond this, means and percentages overflow.
_SHOWN_LINES = 20


class Attempt(NamedTuple):
    cost: float | None  # In the solver's own sign.
    cpu_seconds: float
    failure: str | None = None
    details: str | None = None


@dataclass(frozen=True, eq=False)
class OwnSolver:
    name: str
    recipe: Recipe
    folder: Path  # Resolved.
    # A function that was handed to `tune`: itself, its digest and where its imports come from.
    pickled: bytes = b""
    digest: str = ""
    search_path: tuple[str, ...] = ()

    @cached_property
    def code(self) -> str:
        """Changes with anything of the solver's that could change a run."""
        places = {"files", "function"} if self.digest else {"files"}
        recipe = self.recipe.model_dump(exclude=places, exclude_defaults=True)
        return fingerprint(recipe, sorted(self.recipe.files.values()), self.digest)[:16]

    def changed_files(self) -> list[str]:
        """Those of its code that are missing here, or no longer what they were."""
        files = self.recipe.files.items()
        return [name for name, digest in files if present_digest(self.locate(name)) != digest]

    def call(self, parameters: Values, instance: OwnInstance, seed: int) -> str:
        """A run, as a user could type it."""
        if self.recipe.command:
            return shlex.join(self._words(parameters, instance, seed))
        argument = repr(instance.argument(self.folder))
        argument = " ".join(argument.split()) if len(argument) < 300 else "..."
        return f"{self.recipe.function or self.name}({parameters!r}, {argument}, {seed})"

    def run(
        self, parameters: Values, instance: OwnInstance, seed: int, workshop: Workshop
    ) -> Attempt:
        order = self._order(parameters, instance, seed)
        for _ in range(1 + self.recipe.retries):
            answer = workshop.order(self.code, order)
            cost, failure = self._read(answer)
            if not failure or math.isinf(cost):  # An infinite cost is an answer.
                break
        if changed := self.changed_files():
            raise RunError(
                f"{changed[0]} has changed while the study was running. Run it again: with the old "
                "file it resumes, and with the new one it starts afresh."
            )
        seconds = answer.get("cpu_seconds", 0.0)
        if not failure:
            return Attempt(cost, seconds)
        lines = {
            "command" if self.recipe.command else "call": self.call(parameters, instance, seed),
            "folder": order["folder"],
            "exit status": _status(answer) if "status" in answer or self.recipe.command else None,
            "output": _end_of(answer["out"]) or "(none)",
            "errors": _end_of(answer["errors"]),
        }
        details = "\n".join(f"  {key + ':':13}{text}" for key, text in lines.items() if text)
        return Attempt(None, seconds, failure, details)

    def _order(self, parameters: Values, instance: OwnInstance, seed: int) -> dict[str, Any]:
        recipe = self.recipe
        # A function from a notebook needs no folder on a cluster's worker.
        folder = Path.cwd() if self.pickled and not self.folder.is_dir() else self.folder
        order = {"folder": str(folder), "timeout": recipe.timeout}
        if recipe.command:
            words = self._words(parameters, instance, seed)
            return order | {
                "words": words,
                "pattern": recipe.cost_pattern,
                "merged": recipe.protocol == "irace",
            }
        arguments = cloudpickle.dumps((parameters, instance.argument(self.folder), seed))
        loading = recipe.function, self.pickled, self.search_path
        return order | {"loading": loading, "arguments": arguments}

    def _words(self, parameters: Values, instance: OwnInstance, seed: int) -> list[str]:
        argument = instance.argument(self.folder)
        return command_for(self.recipe, parameters, argument, instance.given, seed, self.folder)

    def _read(self, answer: dict[str, Any]) -> tuple[float, str | None]:
        """The cost, and why the run failed if it did."""
        if cause := answer.get("unstarted"):
            return math.nan, f"cannot start it: {cause}{_ADVICE.get(cause, '')}"
        if answer.get("late"):
            return math.nan, f"timed out after {self.recipe.timeout:g} s"
        if answer.get("status") or ("status" in answer and not self.recipe.command):
            said = (answer["errors"].strip() or answer["out"].strip()).rpartition("\n")[2][-200:]
            return math.nan, f"exit status {_status(answer)}{said and ': '}{said}"
        if "failure" in answer:
            return math.nan, answer["failure"]
        try:
            cost = answer.get("cost")
            if cost is None:
                cost = read_cost(self.recipe, answer["out"], answer["found"], answer["is_cut"])
        except UnreadableError as error:
            return math.nan, str(error)
        if math.isnan(cost):
            return cost, "the cost is NaN"
        return cost, None if abs(cost) <= _LARGEST_COST else f"the cost is {cost:g}"

    def locate(self, name: str) -> Path:
        is_here = os.sep in name or (self.folder / name).exists()
        return self.folder / (name if is_here else shutil.which(name) or name)


_ADVICE = {
    "Permission denied": "; is the program executable (chmod +x)?",
    "Exec format error": "; a script needs a first line such as #!/bin/sh",
    "No such file or directory": (
        "; a program in the folder is written ./program, and a script's #! line must name an "
        "installed program and have no Windows line end"
    ),
}


def watched(files: Iterable[Path], folder: Path) -> dict[str, str]:
    """These files and those that they draw on, each with its digest."""
    digests = {}
    for file in with_dependencies(files, folder):
        on_path = shutil.which(file.name) == str(file) and not file.is_relative_to(folder)
        digests[file.name if on_path else relative(file, folder)] = file_digest(file)
    return digests


def present_digest(path: Path) -> str:
    try:
        state = path.stat()
    except OSError:
        return ""
    return _digest_at(path, state.st_ctime_ns, state.st_size)


@functools.lru_cache(1024)
def _digest_at(path: Path, *state: int) -> str:
    return file_digest(path)


def _status(answer: dict[str, Any]) -> str:
    if (status := answer.get("status")) is None:
        return "none"
    with contextlib.suppress(ValueError):
        return f"{status} (killed by {signal.Signals(-status).name})"
    return str(status)


def _end_of(output: str) -> str:
    lines = [line[-300:] for line in output.rstrip().expandtabs().splitlines()]
    shown = ["..."] * (len(lines) > _SHOWN_LINES) + lines[-_SHOWN_LINES:]
    return f"\n{'':15}".join(shown)
