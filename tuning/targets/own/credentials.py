"""Notes the secrets in an own solver's command and instances, and puts an export's back."""

import contextlib
import functools
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.text import read_text
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.targets.commands.template import PASTED, ProgramSpec, split_words
from swarmtune.tuning.targets.own.spec import Spec
from swarmtune.tuning.text.documents import read_toml
from swarmtune.tuning.text.masking import (
    NAMED_MASK,
    hidden,
    remember,
    secrets_in,
    secrets_of_environment,
    without_variables,
)

_LARGEST_FILE = 16 * 2**20
_MOST_NAMED = 10

OwnSpec = TypeVar("OwnSpec", bound=Spec)


def note_secrets(spec: Spec, given: Given) -> None:
    """Have a run's secrets masked in all that it prints, also on a cluster's worker."""
    _note(json.dumps([_command(spec), given.value, given.arguments]))


def with_secrets(spec: OwnSpec, folder: Path) -> OwnSpec:
    """Return the spec of an export as it must be run."""
    command = _command(spec)
    if not _variables(command):
        return spec
    secrets = _found(command, [], folder)
    return spec.model_copy(update={"command": _filled(command, secrets)})


def with_real_instances(export: Export, folder: Path) -> Export:
    """Return the export with its instances as the solver must receive them."""
    own = export.own or {}
    givens = [(each.given or Given()).model_dump() for each in export.instances]
    secrets = _found(own.get("command", []), givens, folder)  # One error names all that is missing.
    instances = [each.model_copy() for each in export.instances]
    for tested, stored in zip(instances, givens, strict=True):
        if _variables(stored):
            tested.given = Given(**_filled(stored, secrets))
            if tested.given.form == "value":
                # A secret that has been renewed leads to the same data, as the costs will show.
                sign = -1 if own.get("maximise") else 1
                tested.fingerprint = instance_of(tested.given, folder, sign).fingerprint
    return export.model_copy(update={"instances": instances})


@functools.lru_cache(1024)
def _note(given: str) -> None:
    hidden(json.loads(given))


def _command(spec: Spec) -> list[str]:
    if not isinstance(spec, ProgramSpec):
        return []
    return spec.command


def _variables(stored: Any) -> list[str]:
    """List the variables that stand for secrets in anything that an export stores."""
    return NAMED_MASK.findall(json.dumps(stored))


def _found(command: list[str], givens: list[dict[str, Any]], folder: Path) -> dict[str, str]:
    """Find the secret for each variable that these name, or else say which must be set.

    Without `givens` they are for the command, in which a brace is written twice.
    """
    wanted = dict.fromkeys(_variables([command, givens]))
    if not wanted:
        return {}
    studies = list(_study_files(folder))
    commands = [words for study in studies for words in _commands_in(study)]
    written = _renewed(command, commands)
    written |= secrets_in([commands, studies, list(_scenario_lines(folder))])
    secrets, inherited = {}, secrets_of_environment()
    for variable in wanted:
        if variable in written and not os.environ.get(variable):
            secrets[variable] = written[variable]
            continue
        secret = os.environ.get(variable) or inherited.get(variable)
        if secret:
            remember(secret)
            if not givens:
                secret = secret.replace("{", "{{").replace("}", "}}")
            secrets[variable] = secret
    missing = [variable for variable in wanted if variable not in secrets]
    if missing:
        places = [" ".join(command)]
        places += (" ".join([str(each["value"]), *each["arguments"]]) for each in givens)
        raise InputError(_lack(missing, places, folder))
    return secrets


def _study_files(folder: Path) -> Iterator[dict[str, Any]]:
    """Yield the content of each study file in a solver's folder that declares a solver."""
    for path in sorted(filter(Path.is_file, folder.glob("*.toml"))):
        with contextlib.suppress(InputError, RecursionError):
            study, _ = read_toml(path)
            if isinstance(study.get("solver"), dict):
                yield json.loads(json.dumps(study, default=str))  # TOML's dates become texts.


def _scenario_lines(folder: Path) -> Iterator[str]:
    """Read another tuner's scenario and its lists of instances, under their usual names."""
    for path in filter(Path.is_file, [*folder.glob("*scenario*"), *folder.glob("*instances*.txt")]):
        with contextlib.suppress(InputError):
            yield from read_text(path, _LARGEST_FILE).splitlines()


def _commands_in(study: dict[str, Any]) -> Iterator[list[str]]:
    for table in study["solver"].values():
        command = table.get("command") if isinstance(table, dict) else None
        with contextlib.suppress(InputError):
            words = split_words(command, PASTED) if isinstance(command, str) else command
            if isinstance(words, list) and all(isinstance(word, str) for word in words):
                yield words


def _renewed(stored: list[str], commands: list[list[str]]) -> dict[str, str]:
    """Take the secrets of the one command that differs from the stored one in nothing else."""
    shape = [without_variables(word) for word in stored]
    alike = {
        tuple(words)
        for words in commands
        if [without_variables(word) for word in hidden(words)] == shape
    }
    if len(alike) != 1:
        return {}
    words = list(alike.pop())
    secrets = secrets_in(words)
    pairs = zip(_variables(stored), _variables(hidden(words)), strict=False)
    return {then: secrets[now] for then, now in pairs if now in secrets}


def _filled(stored: Any, secrets: dict[str, str]) -> Any:
    text = NAMED_MASK.sub(lambda mask: json.dumps(secrets[mask[1]])[1:-1], json.dumps(stored))
    return json.loads(text)


def _lack(missing: list[str], places: list[str], folder: Path) -> str:
    lines = [
        f"the export holds no secrets, and no study file in {folder} has those that it needs. "
        "Set each of these variables:"
    ]
    for variable in missing[:_MOST_NAMED]:
        place = next((each for each in places if variable in each), "")
        before, _, after = place.partition(f"***{variable}***")
        before, after = without_variables(before)[-60:], without_variables(after)[:40]
        lines.append(f"  {variable}, for the *** in: {before}***{after}")
    if len(missing) > _MOST_NAMED:
        lines.append(f"  and {len(missing) - _MOST_NAMED:,} more, which the export names")
    return "\n".join(lines)
