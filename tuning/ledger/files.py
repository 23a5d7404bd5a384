"""Safe names for files, and writing them whole or not at all."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from swarmtune.tuning.text.fingerprints import fingerprint


def safe_name(name: str) -> str:
    """Fit for a file or an MLflow key. Different names stay different."""
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "-", name).strip(".-")[:60].rstrip(".")
    return plain if plain == name else f"{plain}-{fingerprint(name)[:6]}".lstrip("-")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft, which takes the file's place once it is complete. The caller holds a lock."""
    draft = path.with_name(f".{path.name}.draft")
    leftovers = [Path(f"{draft}{suffix}") for suffix in ("", "-journal", "-wal", "-shm")]
    for leftover in leftovers:
        leftover.unlink(missing_ok=True)
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def set_aside(path: Path) -> Path:
    """Keep a damaged database, with its side files, under another name."""
    count = 1
    while (aside := path.with_name(f"{path.name}.damaged{count}")).exists():
        count += 1
    for suffix in ("-wal", "-shm", "-journal", ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    return aside
