"""The instance files: on each line a name, and perhaps specifics for the wrapper."""

import os
import re
from pathlib import Path

from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.instances.own.opaque_instances import find_own
from swarmtune.tuning.scenario.inputs.lines import Line, all_lines
from swarmtune.tuning.scenario.inputs.smac.options import SmacOptions
from swarmtune.tuning.scenario.splitting import split, without_copies
from swarmtune.tuning.text.paths import relative

_QUOTED = re.compile(r'"([^"]+)"[\s,]*"?(.*?)"?')
_NO_INSTANCE = Given(value="0")


def read_instances(
    options: SmacOptions, folder: Path, instead: list[str] | None
) -> tuple[list[Instance], list[Instance]]:
    """The training and the unseen instances. `folder` is where the wrapper runs."""
    if instead:
        return split(find_own(instead, Path(), folder, 1), [], {}, False)
    training, test = (
        _listed(options, key, folder) if options.truth("use_instances", True) else []
        for key in ("instance_file", "test_instance_file")
    )
    if test and not training:
        raise options.error("test_instance_file", "there are test instances, but no instance_file")
    instances: list[Instance] = [
        instance_of(given, folder, 1) for given in training or [_NO_INSTANCE]
    ]
    # In a study file, an instance in both lists is unseen. SMAC trains on it.
    unseen = without_copies([instance_of(given, folder, 1) for given in test], instances)
    return split(instances, unseen, {}, False)


def _listed(options: SmacOptions, key: str, folder: Path) -> list[Given]:
    if not (path := options.file(key)):
        return []
    if path.is_dir():
        return [
            instance.origin(folder)["given"]
            for instance in find_own([str(path)], Path(), folder, 1)
        ]
    lines = (Line(place, re.sub(r"(^|\s)#.*", "", text).strip()) for place, text in all_lines(path))
    if not (found := {line: _given(line, folder) for line in lines if line.text}):
        raise options.error(key, f"{path} holds no instance")
    # Among files, any other name is a slip or a heading, and its runs would say nothing.
    others = [line for line, given in found.items() if given.form == "value"]
    if 0 < len(others) <= len(found) / 2:
        raise others[0].error(f"there is no file {found[others[0]].value[:200]} in {folder}")
    return list(found.values())


def _given(line: Line, folder: Path) -> Given:
    def is_file(name: str) -> bool:
        return bool(name) and os.path.exists(folder / name)  # noqa: PTH110

    name, *specifics = line.text.split()
    if quoted := _QUOTED.fullmatch(line.text):
        name, specifics = quoted[1], quoted[2].split()
    elif is_file(line.text):
        name, specifics = line.text, []
    elif not is_file(name) and is_file(first := line.text.partition(",")[0]):
        name, specifics = first, line.text.partition(",")[2].split()
    if name.lstrip("-").isdecimal() and not is_file(name) and any(map(is_file, specifics[:1])):
        raise line.error("seeds are drawn afresh, so a line cannot begin with one")
    if not is_file(name):
        return Given(value=name, arguments=specifics)
    if Path(name).is_absolute():
        return Given(value=relative(Path(name), folder), form="absolute", arguments=specifics)
    return Given(value=name, form="file", arguments=specifics)
