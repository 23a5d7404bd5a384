"""Downloads public instances into the user's cache, and verifies them."""

import hashlib
import http.client
import os
import urllib.request
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from algorithms.errors import InputError, RunError
from algorithms.folders import cache_folder
from algorithms.limits import FILE_BYTES
from algorithms.problems import read_instance
from tuning.data.catalogue import Entry

_TIMEOUT_SECONDS = 30


def download_folder() -> Path:
    return cache_folder() / "data"


def fetch(entries: Sequence[Entry]) -> list[Path]:
    """The entries' files, downloading those that are missing or damaged."""
    paths = [download_folder() / entry.set / entry.file for entry in entries]
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    for number, (entry, path) in enumerate(zip(entries, paths, strict=True), 1):
        if not (path.is_file() and _is_genuine(path, entry)):
            label = f"{entry.set}/{entry.file}" + (
                f" ({number} of {len(entries)})" if len(entries) > 1 else ""
            )
            _download(entry, path, label, console)
            console.print(f"fetched {label}")
    return paths


def _download(entry: Entry, path: Path, label: str, console: Console) -> None:
    mirror = os.environ.get("SWARMTUNE_MIRROR")
    url = f"{mirror.rstrip('/')}/{entry.set}/{entry.file}" if mirror else entry.url
    path.parent.mkdir(parents=True, exist_ok=True)
    # The file gets its name only once it is whole and verified.
    with TemporaryDirectory(dir=path.parent, prefix=".") as scratch:
        partial = Path(scratch, entry.file)
        try:
            _stream(url, partial, label, console)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise RunError(f"cannot download {url}: {getattr(error, 'reason', error)}") from None
        if not _is_genuine(partial, entry):
            raise RunError(f"{url} is not {entry.name}: its checksum and its numbers both differ")
        partial.replace(path)


def _stream(url: str, path: Path, label: str, console: Console) -> None:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn()
    with (
        urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response,
        path.open("wb") as file,
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
    ):
        task = bar.add_task(label, total=int(response.headers.get("Content-Length", 0)) or None)
        while chunk := response.read(2**16):
            bar.advance(task, file.write(chunk))
            if file.tell() > FILE_BYTES:
                raise ValueError(f"it is larger than {FILE_BYTES // 2**20} MiB")


def _is_genuine(path: Path, entry: Entry) -> bool:
    """Copies differ in spacing and line ends, so the right numbers are as good as the checksum."""
    if hashlib.sha256(path.read_bytes()).hexdigest() == entry.sha256:
        return True
    try:
        return read_instance(path).fingerprint == entry.fingerprint
    except InputError:
        return False
