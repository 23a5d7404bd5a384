"""Reads an export, which a user may have edited."""

import json
import re
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.text import read_text
from swarmtune.tuning.ledger.export import FORMAT_VERSION, Export
from swarmtune.tuning.targets.replay import replayer_for
from swarmtune.tuning.text.documents import Document

_LARGEST_FILE = 64 * 2**20


def read_export(path: Path) -> Export:
    """Read an export's file, and check it against the kind of target that it describes."""
    text = read_text(path, _LARGEST_FILE)
    # Titles and comment lines are blanked, so that the other lines keep their numbers.
    text = re.sub(r"(?m)^[ \t]*(#|//).*", "", text)
    text = re.sub(r'\A(?:[^\n{\["]*\n)+(?=\s*\{)', lambda title: "\n" * title[0].count("\n"), text)
    document = Document(path, text)
    try:
        content = json.loads(document.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not an export: too deeply nested, or a huge number") from None
    export = document.validate(Export, content, FORMAT_VERSION)
    return replayer_for(export, document=document).accepted(export, document)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} is given twice")
        content[key] = value
    return content
