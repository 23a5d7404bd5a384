"""The instance files: on each line a name, and perhaps specifics for the wrapper."""

import re
from functools import partial
from pathlib import Path

from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.instances.own.opaque_instances import find_own
from swarmtune.tuning.scenario.inputs.lines import Line, all_lines
from swarmtune.tuning.scenario.inputs.listed_instances import exists_in, listed_instance
from swarmtune.tuning.scenario.inputs.smac.options import SmacOptions
from swarmtune.tuning.scenario.splitting import split, without_copies
from swarmtune.tuning.text.documents import compiled, located
from swarmtune.tuning.text.paths import files_in

_QUOTED = re.compile(r'"([^"]+)"[\s,]*"?(.*?)"?')
_NO_INSTANCE = Given(value="0")


def read_instances(
    options: SmacOptions, folder: Path, instead: list[str] | None
) -> tuple[list[Instance], list[Instance]]:
    """Return the training and the unseen instances.

    Args:
        options: The scenario's options.
        folder: Where the wrapper runs.
        instead: Any instances from the command line, which replace the scenario's.
    """
    if instead:
        return split(find_own(instead, Path(), folder, 1), [], {}, strict=False)
    training, test = [], []
    if options.truth("use_instances", True):
        training = _instance_file(options, "instance_file", folder)
        test = _instance_file(options, "test_instance_file", folder)
    if test and not training:
        raise options.error("test_instance_file", "there are test instances, but no instance_file")
    training = training or [_NO_INSTANCE]
    instances: list[Instance] = [instance_of(given, folder, 1) for given in training]
    # In a study file, an instance in both lists is unseen. SMAC trains on it.
    unseen = without_copies([instance_of(given, folder, 1) for given in test], instances)
    return split(instances, unseen, {}, strict=False)


def _instance_file(options: SmacOptions, key: str, folder: Path) -> list[Given]:
    """Return the instances in the list, or the folder, that this key names."""
    path = options.file(key)
    if not path:
        return []
    if path.is_dir():
        items = _with_suffix(options, key.replace("file", "suffix"), path)
        return [instance.origin(folder)["given"] for instance in find_own(items, Path(), folder, 1)]
    lines = (Line(place, re.sub(r"(^|\s)#.*", "", text).strip()) for place, text in all_lines(path))
    found = {line: _instance_on(line, folder) for line in lines if line.text}
    if not found:
        raise options.error(key, f"{path} holds no instance")
    # Among files, any other name is a slip or a heading, and its runs would say nothing.
    others = [line for line, given in found.items() if given.form == "value"]
    if 0 < len(others) <= len(found) / 2:
        raise others[0].error(f"there is no file {found[others[0]].value[:200]} in {folder}")
    return list(found.values())


def _with_suffix(options: SmacOptions, key: str, path: Path) -> list[str]:
    """Return a folder, or those of its files whose names end as this key's pattern says."""
    if not options.has(key):
        return [str(path)]
    with located(partial(options.error, key)):
        pattern = compiled(f"(?:{options.text(key)})$", f"{key} is no regular expression")
    if not (files := [str(file) for file in files_in(path) if pattern.search(file.name)]):
        raise options.error(key, f"no file in {path} ends in {options.text(key)[:60]}")
    return files


def _instance_on(line: Line, folder: Path) -> Given:
    name, specifics = _name_and_specifics(line.text, folder)
    is_number = name.lstrip("-").isdecimal() and not exists_in(folder, name)
    if is_number and specifics and exists_in(folder, specifics[0]):
        raise line.error("seeds are drawn afresh, so a line cannot begin with one")
    return listed_instance(name, specifics, folder)


def _name_and_specifics(text: str, folder: Path) -> tuple[str, list[str]]:
    """Split a line after its quoted name, or else wherever that leaves the name of a file."""
    quoted = _QUOTED.fullmatch(text)
    if quoted:
        return quoted[1], quoted[2].split()
    if exists_in(folder, text):
        return text, []
    name, *specifics = text.split()
    before_comma, _, after_comma = text.partition(",")
    if not exists_in(folder, name) and exists_in(folder, before_comma):
        return before_comma, after_comma.split()
    return name, specifics
