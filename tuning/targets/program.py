"""A user's program as a target."""

import shlex
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Self

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.instances.opaque import OpaqueInstance
from swarmtune.tuning.space.declaring import Declaration
from swarmtune.tuning.targets.commands import (
    PLACEHOLDERS,
    ProgramRecipe,
    UnreadableError,
    command_for,
    placeholders_in,
    read_cost,
    switch_words,
)
from swarmtune.tuning.targets.own import Attempt, OwnSolver
from swarmtune.tuning.usercode.sources import command_files
from swarmtune.tuning.usercode.workshop import Workshop


class Program(OwnSolver[ProgramRecipe]):
    key = "command"
    schema = ProgramRecipe
    call_heading = "command"

    def attempt(
        self, parameters: Values, instance: OpaqueInstance, seed: int, workshop: Workshop
    ) -> Attempt:
        recipe = self.recipe
        order = {
            "folder": str(self.folder),
            "timeout": recipe.timeout,
            "words": self._words(parameters, instance, seed),
            "pattern": recipe.cost_pattern,
            "merged": recipe.protocol == "irace",
        }
        answer = workshop.order(self.fingerprint, order)

        def notes() -> dict[str, str]:
            return {"folder": str(self.folder), "exit status": answer.exit_status, **answer.output}

        attempt = Attempt(cpu_seconds=answer.cpu_seconds, timed_out=answer.late, notes=notes)
        ending = answer.ending(recipe.timeout)
        if not answer.late and answer.status not in recipe.exit_codes:
            is_unlisted = answer.status == 0  # Its last line would be a cost, and no reason.
            return attempt._replace(
                failure="exit status 0, which exit_codes lacks" if is_unlisted else ending
            )
        try:
            return attempt._replace(cost=read_cost(recipe, answer))
        except UnreadableError as error:
            if not answer.late:
                return attempt._replace(failure=str(error))
            return attempt._replace(failure=f"{ending}; {error}" if answer.out.strip() else ending)

    def call(self, parameters: Values, instance: OpaqueInstance, seed: int) -> str:
        return shlex.join(self._words(parameters, instance, seed))

    def prepared(self, declarations: Mapping[str, Declaration], has_instances: bool) -> Self:
        """With a switch for each of the parameters that `{parameters}` stands for."""
        for name in declarations.keys() & set(PLACEHOLDERS):
            raise InputError(f"{{{name}}} has a meaning in a command; rename that parameter")
        used = placeholders_in(self.recipe.command, [*PLACEHOLDERS, *declarations])
        others = {name: each for name, each in declarations.items() if name not in used}
        if others and "parameters" not in used:
            name = next(iter(others))
            raise InputError(f"the command never passes {name}; add {{{name}}} or {{parameters}}")
        if ("instance" in used) != has_instances:
            lack = "the command lacks {instance}" if has_instances else "the study has no instances"
            raise InputError(f"{lack}; give both `instances` and {{instance}}, or neither")
        if "seed" not in used and not self.recipe.deterministic:
            log.warning(
                "the command lacks {seed}, so its runs may not replay. "
                "If it is not random, set deterministic = true."
            )
        switches = {
            name: f"--{name} " if each.switch is None else each.switch
            for name, each in others.items()
        }
        return self.with_recipe(switches=switches)

    def sources(self) -> list[Path]:
        words = [word.replace("{folder}", str(self.folder)) for word in self.recipe.command]
        return list(command_files(words, self.folder))

    @property
    def reference(self) -> str:
        return " ".join(self.recipe.command)

    def spelled(self, parameters: Values, changed: Collection[str]) -> str:
        if self.recipe.protocol == "irace":
            return shlex.join(switch_words(self.recipe, parameters))
        return super().spelled(parameters, changed)

    def _words(self, parameters: Values, instance: OpaqueInstance, seed: int) -> list[str]:
        argument = instance.argument(self.folder)
        return command_for(self.recipe, parameters, argument, instance.given, seed, self.folder)
