"""A user's program as a target."""

import math
import os
import shlex
import sys
import tempfile
import uuid
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Self, cast

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.instances.own.opaque import OpaqueData
from swarmtune.tuning.processes.code.sources import command_files
from swarmtune.tuning.processes.limits import with_grace
from swarmtune.tuning.processes.result import end_of
from swarmtune.tuning.processes.supervision.run_files import RunFiles
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.space.declaring import Declaration
from swarmtune.tuning.targets.commands import config_files
from swarmtune.tuning.targets.commands.conventions import convention_of
from swarmtune.tuning.targets.commands.conventions.convention import CallingConvention
from swarmtune.tuning.targets.commands.template import (
    CUTOFF,
    PLACEHOLDERS,
    RUN_FILES,
    Filling,
    ProgramSpec,
    known_placeholders,
    odd_names,
    option_words,
    placeholders_in,
    text_of,
    words_for,
)
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.endings import last_words
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import arguments_of
from swarmtune.tuning.targets.own.supervised import SupervisedSolver


class Program(SupervisedSolver[ProgramSpec]):
    """A command, which is filled in for each run and started without a shell."""

    key = "command"
    schema = ProgramSpec
    call_heading = "command"

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        limit = self._convention.limit(job.cap)
        raw = self._run_within(job, limit, worker_pool)
        has_crashed = raw.failure and not (raw.timed_out or raw.is_stopped)
        if has_crashed and raw.knows_limit and job.cap and limit and limit % 1:
            # It may take only whole numbers.
            whole = min(math.ceil(limit), self.cutoff(job) or math.inf)
            return self._run_within(job, whole, worker_pool).after(raw)
        return raw

    def cutoff(self, job: Job | None = None) -> float | None:
        return self._convention.limit(None)

    @property
    def keeps_cutoff(self) -> bool:
        return self.spec.is_told

    @property
    def knows_timeout(self) -> bool:
        return self.spec.is_told or self.spec.protocol != "plain"

    @property
    def can_write_cutoff_out(self) -> bool:
        """Say whether `with_cutoff_written_out` applies to it."""
        return bool(self.spec.is_told and self.spec.timeout and not self.spec.config_template)

    def with_cutoff_written_out(self) -> Self:
        """Return it with its whole timeout in its command, in place of each run's limit."""
        assert self.spec.timeout
        limit = text_of(self.spec.timeout)
        words = [word.replace(f"{{{CUTOFF}}}", limit) for word in self.spec.command]
        return self.with_spec(command=words, is_told=False)

    def _run_within(self, job: Job, limit: float | None, worker_pool: WorkerPool) -> RawRun:
        spec, convention = self.spec, self._convention
        temporary, paths = self._run_paths()
        values = self._filling(*arguments_of(job), limit)
        values |= {name: [str(path)] for name, path in paths.items()}
        config = self._config(job.parameters, values)
        contents = {"scratch": None, "config": config.encode(errors="surrogateescape")}
        files = RunFiles(
            convention.patterns,
            temporary,
            {path: contents[name] for name, path in paths.items()},
            self._cost_file(values),
            spec.progress_pattern or "",
        )
        order = self.order(job, files)
        order |= {"words": self._words(spec.command, values), "merged": convention.merges_streams}
        if convention.tells_time:
            order["cap"] = None
        # Only a time that it reports can be in another unit than the clock's.
        if spec.is_told and convention.tells_time:
            order["timeout"] = order["timeout_if_told"]
        elif spec.is_told:
            order["timeout"] = spec.timeout and with_grace(spec.timeout)
        result, raw = self.run_order(order, worker_pool)

        def notes() -> dict[str, str]:
            place = {"{config}": end_of(config), "folder": str(self.folder)}
            return {**place, "exit status": result.exit_status, **result.output}

        raw = raw._replace(notes=notes)
        if result.is_too_large:
            return raw._replace(failure=result.ending(spec.timeout))
        if not job.timed:
            return convention.costed(raw, result)
        raw = convention.timed(raw, result, limit)
        if convention.needs_ending:
            own = [word for name in ("instance", *paths) for word in values[name]]
            words = last_words(result.out.strip() or result.errors, own, job.parameters)
            raw = raw._replace(ending=f"exit status {result.status} and {words}")
        return raw

    def _run_paths(self) -> tuple[Path | None, dict[str, Path]]:
        """Choose a run's temporary folder, and the paths of {config} and {scratch} in it."""
        if not self.spec.run_files:
            return None, {}
        temporary = Path(tempfile.gettempdir(), f"swarmtune-{uuid.uuid4().hex}")
        config = config_files.config_name(self.spec.config_template)
        places = {"scratch": "scratch", "config": f"config/{config}"}
        return temporary, {name: temporary / places[name] for name in self.spec.run_files}

    def call(self, parameters: Values, instance: OpaqueData, seed: int) -> str:
        return shlex.join(self._words(self.spec.command, self._filling(parameters, instance, seed)))

    def claim(self, job: Job) -> str | None:
        instance = cast(OpaqueData, job.instance.data)
        claim = super().claim(job) or self._convention.claim(job.parameters, instance.given)
        if claim:
            return claim
        if not self.spec.cost_file or "{scratch}" in self.spec.cost_file:
            return None
        return str(self._cost_file(self._filling(job.parameters, instance, job.seed)))

    def prepared(self, declarations: Mapping[str, Declaration], has_instances: bool) -> Self:
        """Check that the command passes all that a run needs, and note how it passes each."""
        spec = self.spec
        known = [*PLACEHOLDERS, *RUN_FILES, CUTOFF, *declarations]
        command = self._convention.completed(spec.command, has_instances)
        used = placeholders_in(command, known)
        has_config = "config" in used and "config" not in declarations
        if spec.config_template and not has_config:
            raise InputError("with a config_template, the command needs {config} for its file")
        templated = config_files.names_in(self._template, known) & set(known)
        templated -= {"config", "parameters"}
        used |= templated
        in_cost_file = known_placeholders([spec.cost_file or ""], known)
        if "scratch" in in_cost_file - used:
            raise InputError("cost_file lies in {scratch}, and the command never passes that")
        is_told = CUTOFF in used and CUTOFF not in declarations
        if is_told and not spec.timeout:
            raise InputError("{cutoff} is the run's time limit, so give a timeout")
        if has_config:
            _check_one_line(declarations)
        passes_all = "parameters" in used or (has_config and not spec.config_template)
        switches = _switches(declarations, used, passes_all, spec.config_template)
        _check_instance_and_seed(used, has_instances, spec.deterministic)
        return self.with_spec(
            command=command,
            switches=switches,
            is_told=is_told,
            run_files=[name for name in RUN_FILES if name in used and name not in declarations],
            templated=sorted((templated & declarations.keys()) | odd_names(used | in_cost_file)),
            options_template=spec.options_template or self._options_template,
        )

    def sources(self) -> list[Path]:
        words = [word.replace("{folder}", str(self.folder)) for word in self.spec.command]
        files = list(command_files(words, self.folder))
        if self.spec.config_template:
            files.append(self.folder / self.spec.config_template)
        return [file for file in files if file != self.folder / (self.spec.cost_file or "")]

    def spelled(self, parameters: Values, changed: Collection[str]) -> str:
        if self._convention.shows_switches:
            return shlex.join(self._convention.switch_words(parameters))
        return super().spelled(parameters, changed)

    def options(self, parameters: Values) -> str:
        if self.spec.options_template or "config" in self.spec.run_files:
            return super().options(parameters)
        switches = self._convention.switch_words(parameters)
        return shlex.join(option_words(self.spec, parameters, switches)) + "\n"

    @property
    def _options_template(self) -> str | None:
        text = self._template.encode(errors="replace").decode()  # The ledger holds only UTF-8.
        if text and self.spec.options_file:
            return text
        return None

    def _filling(
        self, parameters: Values, instance: OpaqueData, seed: int, limit: float | None = None
    ) -> Filling:
        """Return the words of each placeholder.

        {config} and {scratch} stay placeholders, since those files last only as long as a run.
        """
        convention, argument = self._convention, text_of(instance.argument(self.folder))
        values = convention.filling(parameters, instance.given, limit or self.cutoff()) | {
            "instance": convention.instance_words(argument, instance.given),
            "seed": [str(seed)],
            "parameters": convention.switch_words(parameters),
            "python": [sys.executable],
            "folder": [str(self.folder)],
        }
        return values | {name: [f"{{{name}}}"] for name in self.spec.run_files}

    def _words(self, template: list[str], values: Filling) -> list[str]:
        return words_for(template, values, self.spec.templated)

    def _cost_file(self, values: Filling) -> Path | None:
        if not self.spec.cost_file:
            return None
        words = self._words([self.spec.cost_file], values)
        if not words:
            return None
        return Path(os.path.normpath(self.folder / " ".join(words)))

    def _config(self, parameters: Values, values: Filling) -> str:
        """Return the text of the file that {config} stands for."""
        if "config" not in self.spec.run_files:
            return ""
        if not self.spec.config_template:
            return config_files.config_lines(
                {name: text_of(each) for name, each in parameters.items()}
            )
        texts = {name: " ".join(words) for name, words in values.items() if name != "parameters"}
        return config_files.filled(self._template, texts, set(self.spec.templated) - texts.keys())

    @cached_property
    def _convention(self) -> CallingConvention:
        return convention_of(self.spec)

    @cached_property
    def _template(self) -> str:
        name = self.spec.config_template
        if not name:
            return ""
        return config_files.read_template(self.folder / name)


def _check_one_line(declarations: Mapping[str, Declaration]) -> None:
    for name, declared in declarations.items():
        if any("\n" in str(each) or "\r" in str(each) for each in declared.values or ()):
            raise InputError(f"a value of {name} has a line break, which would spoil {{config}}")


def _switches(
    declarations: Mapping[str, Declaration], used: set[str], passes_all: bool, template: str | None
) -> dict[str, str]:
    """Check that every parameter is passed, and return the switches that {parameters} stands for.

    Args:
        declarations: The study file's parameters.
        used: The placeholders in the command and its template.
        passes_all: The command has {parameters}, or a {config} that lists every parameter.
        template: The name of its `config_template`, if any.
    """
    for name in declarations.keys() & set(PLACEHOLDERS):
        if declarations[name].switch is None or not passes_all:  # Lingeling's PCS has a seed.
            raise InputError(f"{{{name}}} has a meaning in a command; rename that parameter")
    placed = used - set(PLACEHOLDERS)
    others = {name: each for name, each in declarations.items() if name not in placed}
    if others and not passes_all:
        name = next(iter(others))
        way = f"to {template}" if template else "or {parameters}"
        raise InputError(f"the command never passes {name}; add {{{name}}} {way}")
    if "parameters" not in used:
        return {}
    return {
        name: f"--{name} " if each.switch is None else each.switch for name, each in others.items()
    }


def _check_instance_and_seed(used: set[str], has_instances: bool, is_deterministic: bool) -> None:
    if ("instance" in used) != has_instances:
        lack = "the command lacks {instance}" if has_instances else "the study has no instances"
        raise InputError(f"{lack}; give both `instances` and {{instance}}, or neither")
    if "seed" not in used and not is_deterministic:
        log.warning(
            "the command lacks {seed}, so its runs may not replay. "
            "If it is not random, set deterministic = true."
        )
