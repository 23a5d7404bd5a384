"""The lists and folders of instances."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.errors import log
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.instances.own.solver_outputs import without_outputs
from swarmtune.tuning.scenario.inputs.irace.options import IraceOptions
from swarmtune.tuning.scenario.inputs.lines import Line, lines_of
from swarmtune.tuning.scenario.splitting import without_copies
from swarmtune.tuning.targets.commands.template import split_words
from swarmtune.tuning.text.paths import files_in, relative

_OLD_FOLDER = "Instances"  # The usual one before irace 4.


def read_instances(options: IraceOptions, folder: Path) -> tuple[list[Given], list[Given]]:
    """The training and the test instances. `folder` is where the runner runs."""
    training = _listed(options, "train", "instances", folder)
    if not training:
        raise options.error(
            "", "there are no instances: set trainInstancesDir or trainInstancesFile"
        )
    return training, _listed(options, "test", "testInstances", folder)


def as_instances(
    training: list[Given], test: list[Given], folder: Path
) -> tuple[list[Instance], list[Instance]]:
    """Each with irace's identifier, so a training instance that is listed twice counts twice."""
    numbered = [(given, str(number)) for number, given in enumerate(training, 1)]
    numbered += [(given, f"{number}t") for number, given in enumerate(test, 1)]
    instances: list[Instance] = [
        instance_of(given.model_copy(update={"identifier": identifier}), folder, 1)
        for given, identifier in numbered
    ]
    identifiers = {
        instance.fingerprint: each for instance, (_, each) in zip(instances, numbered, strict=True)
    }
    instances[len(training) :] = without_copies(
        instances[len(training) :], instances[: len(training)]
    )
    counts = Counter(instance.name for instance in instances)
    for at, instance in enumerate(instances):
        if counts[instance.name] > 1:
            instances[at] = replace(
                instance, name=f"{instance.name} #{identifiers[instance.fingerprint]}"
            )
    return instances[: len(training)], instances[len(training) :]


def _listed(options: IraceOptions, kind: str, inline: str, folder: Path) -> list[Given]:
    folder_key, file_key = f"{kind}InstancesDir", f"{kind}InstancesFile"
    if lines := options.texts(inline):
        return [_given(line, None, folder) for line in lines]
    prefix, file = options.location(folder_key), options.file(file_key)
    if prefix and not os.path.isdir(prefix):  # noqa: PTH112
        error = options.error(folder_key, f"{folder_key}: there is no folder {prefix}")
        if not file:
            raise error
        log.warning(f"{error}, but the names in {file} get it as their prefix")
    lines = lines_of(file) if file else []
    if kind == "train" and not options.has(folder_key):
        prefix = _old_folder(options, lines, folder)
    if file:
        found = [_given(line, prefix, folder) for line in lines]
    else:
        files = without_outputs(files_in(prefix)) if prefix else []
        found = [Given(value=relative(each, folder), form="absolute") for each in files]
    if (file or prefix) and not found:
        raise options.error(file_key if file else folder_key, f"{file or prefix} holds no instance")
    return found


def _old_folder(options: IraceOptions, lines: list[Line], folder: Path) -> Path | None:
    """Where a set-up is plainly written for an irace that looked there by itself."""
    first = lines[0].text.split()[0] if lines else ""
    for place in (Path(_OLD_FOLDER), options.path.parent / _OLD_FOLDER):
        if os.path.exists(place / first) and not (first and os.path.exists(folder / first)):  # noqa: PTH110
            return place
    return None


def _given(line: Line, prefix: Path | None, folder: Path) -> Given:
    with line.blamed():
        words = split_words(line.text) or [""]
    first, *arguments = map(os.path.expanduser, words)  # As the shell does that irace starts.
    if prefix and first == words[0]:
        path = Path(f"{prefix}/{first}")
        return Given(value=relative(path, folder), form="absolute", arguments=arguments)
    if not (first and os.path.exists(folder / first)):  # noqa: PTH110
        return Given(value=first, arguments=arguments)
    if Path(first).is_absolute():
        return Given(value=relative(Path(first), folder), form="absolute", arguments=arguments)
    return Given(value=first, form="file", arguments=arguments)
