"""Gives a solver a plain copy of a file that is packed, or that it would misread."""

import contextlib
import itertools
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.filenames import unpacked_name
from swarmtune.algorithms.problems.text import UNPACKING_ERRORS, unpacker_for

_DIMACS = (".cnf", ".dimacs")
_SATLIB_ENDING = re.compile(rb"(?m)^[ \t]*%")
_TAIL = 200  # Bytes.


@contextlib.contextmanager
def plain_copy(path: Path, permuting_seed: int | None = None) -> Iterator[Path]:
    """Yield the file itself if it is plain, and else a temporary copy under its unpacked name.

    A formula loses SATLIB's ending, and with a seed its variables and clauses are permuted.
    Raises `InputError` if the file cannot be unpacked.
    """
    name = unpacked_name(path)
    is_formula = name.lower().endswith(_DIMACS)
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
            unpack = unpacker_for(file.peek(8))
            is_changed = is_formula and (permuting_seed is not None or _has_ending(path))
            if unpack or is_changed or name != path.name:
                path = Path(
                    stack.enter_context(tempfile.TemporaryDirectory(prefix="swarmtune-")), name
                )
                with path.open("wb") as copy:
                    _write(unpack(file) if unpack else file, copy, is_formula, permuting_seed)
        except UNPACKING_ERRORS as error:
            raise InputError(
                getattr(error, "strerror", None) or f"it is damaged: {error}"
            ) from None
        yield path


def _has_ending(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL, 0))
        return bool(_SATLIB_ENDING.search(file.read()))


def _write(source: IO[bytes], copy: IO[bytes], is_formula: bool, seed: int | None) -> None:
    if not is_formula:
        shutil.copyfileobj(source, copy)
        return
    lines = itertools.takewhile(lambda line: not _SATLIB_ENDING.match(line), source)
    copy.writelines(lines if seed is None else _permuted(list(lines), seed))


def _permuted(lines: list[bytes], seed: int) -> Iterator[bytes]:
    """Yield a formula with its variables renumbered and its clauses reordered."""
    headings = [line for line in lines if line.startswith(b"p")]
    words = b" ".join(line for line in lines if not line.lstrip().startswith((b"c", b"p"))).split()
    try:
        literals = np.array(words, np.int64)
    except (ValueError, OverflowError):
        raise InputError("it has words that are no literals") from None
    generator = np.random.default_rng(seed)
    variables, places = np.unique(np.abs(np.append(literals, 0)), return_inverse=True)
    numbers = np.append(0, generator.permutation(variables[1:]))
    clauses = np.split(
        np.sign(literals) * numbers[places[:-1]], np.flatnonzero(literals == 0)[:-1] + 1
    )
    yield from headings
    for at in generator.permutation(len(clauses)):
        yield " ".join(map(str, clauses[at].tolist())).encode() + b"\n"
