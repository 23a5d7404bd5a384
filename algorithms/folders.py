"""Where compiled code and downloads are kept, and paths as users type them."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("SWARMTUNE_CACHE") or platformdirs.user_cache_path("swarmtune"))


def typed_path(text: str | os.PathLike[str]) -> Path:
    """Unlike `Path.expanduser`, this leaves a name such as ~$book.csv alone."""
    return Path(os.path.expanduser(text))  # noqa: PTH111
