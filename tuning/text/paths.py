"""Paths as users list them, and as we store them."""

import functools
import glob
import itertools
import os
import re
from pathlib import Path

from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.text.ours import others_among


def files_in(folder: Path) -> list[Path]:
    """List every file below a folder that is neither hidden nor ours."""
    return without_ours(_matching("**", folder), folder)


def files_for(pattern: str, base: Path) -> list[Path]:
    """List the files that a path or a glob stands for. A relative one starts from `base`."""
    path = base / typed_path(pattern)
    if os.path.exists(path):  # noqa: PTH110
        return files_in(path) if path.is_dir() else [path]
    parts = typed_path(pattern).parts
    fixed = itertools.takewhile(lambda part: not glob.has_magic(part), parts)
    return without_ours(_matching(str(Path(*parts)), base), base.joinpath(*fixed))


def _matching(pattern: str, base: Path) -> list[Path]:
    names = glob.glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207
    return sorted(base / name for name in names if "**" not in pattern or (base / name).is_file())


def without_ours(paths: list[Path], root: Path) -> list[Path]:
    """Leave out what we or MLflow wrote below `root`."""
    others = functools.cache(lambda folder: set(others_among(os.listdir(folder))))  # noqa: PTH208

    def is_ours(path: Path) -> bool:
        below = itertools.takewhile(lambda each: each != root, (path, *path.parents))
        return any(each.name != ".." and each.name not in others(each.parent) for each in below)

    return [path for path in paths if not is_ours(path)]


def counting_order(path: Path) -> list[str]:
    """Return a key for natural sorting, by which b9 comes before b10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part.lower()) for part in path.parts]


def relative(path: Path, folder: Path) -> str:
    """Return the path relative to a resolved folder. A link to a file is not followed."""
    whole = path.absolute()
    whole = whole.resolve() if whole.is_dir() else whole.parent.resolve() / whole.name
    return os.path.relpath(whole, folder)
