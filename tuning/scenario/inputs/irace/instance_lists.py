"""Reads irace's lists and folders of instances."""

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
from swarmtune.tuning.scenario.inputs.listed_instances import exists_in, listed_instance
from swarmtune.tuning.scenario.splitting import without_copies
from swarmtune.tuning.targets.commands.template import split_words
from swarmtune.tuning.text.documents import located
from swarmtune.tuning.text.paths import files_in, relative

_OLD_FOLDER = "Instances"  # The usual one before irace 4.


def read_instances(options: IraceOptions, folder: Path) -> tuple[list[Given], list[Given]]:
    """Return the training and the test instances. `folder` is where the runner runs."""
    training = _instance_set(options, "train", "instances", folder)
    if not training:
        complaint = "there are no instances: set trainInstancesDir or trainInstancesFile"
        raise options.error("", complaint)
    return training, _instance_set(options, "test", "testInstances", folder)


def as_instances(
    training: list[Given], test: list[Given], folder: Path
) -> tuple[list[Instance], list[Instance]]:
    """Number the instances as irace does, so that one that is listed twice counts twice."""
    identifiers: dict[str, str] = {}  # By fingerprint.

    def numbered(listed: list[Given], suffix: str) -> list[Instance]:
        instances: list[Instance] = []
        for number, given in enumerate(listed, 1):
            identifier = f"{number}{suffix}"
            instance = instance_of(given.model_copy(update={"identifier": identifier}), folder, 1)
            identifiers[instance.fingerprint] = identifier
            instances.append(instance)
        return instances

    trained = numbered(training, "")
    unseen = without_copies(numbered(test, "t"), trained)
    counts = Counter(instance.name for instance in trained + unseen)

    def named_apart(instance: Instance) -> Instance:
        if counts[instance.name] == 1:
            return instance
        return replace(instance, name=f"{instance.name} #{identifiers[instance.fingerprint]}")

    return list(map(named_apart, trained)), list(map(named_apart, unseen))


def _instance_set(options: IraceOptions, kind: str, inline_key: str, folder: Path) -> list[Given]:
    """Return the "train" or "test" set: from the scenario itself, from a list, or from a folder."""
    inline = options.texts(inline_key)
    if inline:
        return [_instance_on(line, None, folder) for line in inline]
    folder_key, file_key = f"{kind}InstancesDir", f"{kind}InstancesFile"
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
        if not lines:
            raise options.error(file_key, f"{file} holds no instance")
        return [_instance_on(line, prefix, folder) for line in lines]
    if not prefix:
        return []
    files = without_outputs(files_in(prefix))
    if not files:
        raise options.error(folder_key, f"{prefix} holds no instance")
    return [Given(value=relative(each, folder), form="absolute") for each in files]


def _old_folder(options: IraceOptions, lines: list[Line], folder: Path) -> Path | None:
    """Return the folder `Instances`, if the set-up plainly relies on an irace that looked there."""
    first = lines[0].text.split()[0] if lines else ""
    for place in (Path(_OLD_FOLDER), options.path.parent / _OLD_FOLDER):
        if os.path.exists(place / first) and not exists_in(folder, first):  # noqa: PTH110
            return place
    return None


def _instance_on(line: Line, prefix: Path | None, folder: Path) -> Given:
    with located(line.error):
        words = split_words(line.text) or [""]
    first, *arguments = map(os.path.expanduser, words)  # As the shell does that irace starts.
    if prefix and first == words[0]:
        path = Path(f"{prefix}/{first}")
        return Given(value=relative(path, folder), form="absolute", arguments=arguments)
    return listed_instance(first, arguments, folder)
