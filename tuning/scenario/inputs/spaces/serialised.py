"""ConfigSpace's JSON and YAML, read with the line of each mapping."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.spaces.outline import Outline, SpaceEntry

_PYTHON = "tag:yaml.org,2002:python/"
_MOST_NODES = 1_000_000


def json_outline(text: str, path: Path) -> Outline:
    """Return the outline of a JSON file's text."""
    lines = iter(_opening_lines(text))
    try:
        content = json.loads(
            text, object_hook=lambda fields: SpaceEntry(f"{path}, line {next(lines)}", fields)
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    return Outline.of(content, str(path))


def yaml_outline(text: str, path: Path) -> Outline:
    """Return the outline of a YAML file's text."""
    try:
        content = _Loader(text, path).get_single_data()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:  # As from !!int x.
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    return Outline.of(content, str(path))


def _opening_lines(text: str) -> list[int]:
    """Return the first line of each JSON object, in the order in which they close.

    That is the order in which the decoder hands them over.
    """
    line, still_open, closed = 1, [], []
    for piece in re.findall(r'"(?:[^"\\\n]|\\.)*+"?|[{}\n]', text):
        if piece == "\n":
            line += 1
        elif piece == "{":
            still_open.append(line)
        elif piece == "}" and still_open:
            closed.append(still_open.pop())
    return closed


class _Loader(yaml.SafeLoader):
    """Loads the tuples and NumPy scalars that `to_yaml` tags, without running any code."""

    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._path = path
        self._sizes: dict[yaml.Node, int] = {}

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        place = f"{self._path}, line {node.start_mark.line + 1}"
        if self._size(node) > _MOST_NODES:
            raise InputError(f"{place}: its aliases expand to over {_MOST_NODES:,} values")
        if node.tag == f"{_PYTHON}tuple":
            return tuple(self.construct_sequence(node))
        if re.fullmatch(rf"{_PYTHON}object/apply:numpy\._?core\.multiarray\.scalar", node.tag):
            return self._numpy_scalar(node, place)
        if node.tag.startswith(_PYTHON):
            raise InputError(
                f"{place}: the Python object {node.tag.removeprefix(_PYTHON)} is not supported in "
                "a file; give the ConfigurationSpace itself to swarmtune.tune"
            )
        if not isinstance(node, yaml.MappingNode) or not node.tag.endswith(":map"):
            return super().construct_object(node, deep=True)
        node.value = [(key, value) for key, value in node.value if key.value != "meta"]
        fields: Any = self.construct_mapping(node)
        return SpaceEntry(place, fields)

    def _numpy_scalar(self, node: Any, place: str) -> Any:
        """Decode a pickled scalar from its bytes, and from its type's code and byte order."""
        try:
            kind, content = node.value
            parts = {key.value: value.value for key, value in kind.value}
            code = parts["state"][1].value + parts["args"][0].value
            if re.fullmatch(r"[<>|][biufU]\d{1,4}", code):
                return np.frombuffer(self.construct_yaml_binary(content), code).item()
        except (AttributeError, LookupError, TypeError, ValueError):
            pass
        raise InputError(f"{place}: only NumPy's numbers, booleans and texts are supported")

    def _size(self, node: Any) -> int:
        """Count the values that a node holds once its aliases are expanded."""
        if node not in self._sizes:
            parts = []
            if isinstance(node, yaml.SequenceNode):
                parts = node.value
            elif isinstance(node, yaml.MappingNode):
                parts = [each for pair in node.value for each in pair]
            self._sizes[node] = 1 + sum(map(self._size, parts))
        return self._sizes[node]
