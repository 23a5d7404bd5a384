"""Paths as users list them, and as we store them."""

import glob
import os
import re
from pathlib import Path

from swarmtune.algorithms.folders import typed_path


def files_in(folder: Path) -> list[Path]:
    """Every file below it that is not hidden."""
    found = glob.glob("**", root_dir=folder, recursive=True)  # noqa: PTH207
    return sorted(path for name in found if (path := folder / name).is_file())


def files_for(pattern: str, base: Path) -> list[Path]:
    """Those that a file, a folder or a glob stands for."""
    path = base / typed_path(pattern)
    if os.path.exists(path):  # noqa: PTH110
        return files_in(path) if path.is_dir() else [path]
    names = glob.glob(str(typed_path(pattern)), root_dir=base, recursive=True)  # noqa: PTH207
    return [base / name for name in names if "**" not in pattern or (base / name).is_file()]


def counting_order(path: Path) -> list[str]:
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part.lower()) for part in path.parts]


def relative(path: Path, folder: Path) -> str:
    """The way from a resolved folder to a file."""
    whole = path.absolute()
    whole = whole.resolve() if whole.is_dir() else whole.parent.resolve() / whole.name
    return os.path.relpath(whole, folder)
