"""Downloads public files into the user's cache, and verifies them."""

import http.client
import os
import urllib.request
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from swarmtune.algorithms.errors import RunError
from swarmtune.algorithms.folders import cache_folder
from swarmtune.algorithms.limits import FILE_BYTES
from swarmtune.tuning.instances.catalogue import Entry
from swarmtune.tuning.text.console import errors

_TIMEOUT_SECONDS = 30


def download_folder() -> Path:
    return cache_folder() / "data"


def fetch(entries: Sequence[Entry]) -> list[Path]:
    """The entries' files, downloading those that are missing or damaged."""
    entries = list({(entry.set, entry.file): entry for entry in entries}.values())
    paths = [download_folder() / entry.set / entry.file for entry in entries]
    download_folder().mkdir(parents=True, exist_ok=True)
    # A file gets its name only once it is whole and verified.
    with TemporaryDirectory(dir=download_folder(), prefix=".") as scratch:
        for number, (entry, path) in enumerate(zip(entries, paths, strict=True), 1):
            if path.is_file() and entry.is_in(path):
                continue
            label = f"{entry.set}/{entry.file} ({number} of {len(entries)})"
            path.parent.mkdir(exist_ok=True)
            _download(entry, Path(scratch), label).replace(path)
            errors.print(f"fetched {label}")
    return paths


def _download(entry: Entry, scratch: Path, label: str) -> Path:
    mirror, name = os.environ.get("SWARMTUNE_MIRROR"), entry.url.rpartition("/")[2]
    url = f"{mirror.rstrip('/')}/{entry.set}/{name}" if mirror else entry.url
    try:
        if not (scratch / name).exists():  # An archive holds many files.
            _stream(url, scratch / name, label)
        if entry.member:
            _take_out(scratch / name, entry.member, scratch / entry.file)
        else:
            (scratch / name).replace(scratch / entry.file)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise RunError(f"cannot download {url}: {getattr(error, 'reason', error)}") from None
    if not entry.is_in(scratch / entry.file):
        raise RunError(f"{url} is not {entry.name}: its checksum and its numbers both differ")
    return scratch / entry.file


def _take_out(archive: Path, member: str, path: Path) -> None:
    """The name to write comes from our catalogue; nothing in the archive can choose a path."""
    try:
        with zipfile.ZipFile(archive) as opened:
            if opened.getinfo(member).file_size > FILE_BYTES:
                raise ValueError(f"{member} is larger than {FILE_BYTES // 2**20} MiB")
            path.write_bytes(opened.read(member))
    except (zipfile.BadZipFile, KeyError, zlib.error, EOFError, RuntimeError):
        raise ValueError(f"expected a zip archive that holds {member}") from None


def _stream(url: str, path: Path, label: str) -> None:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn()
    with (
        urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response,
        path.open("wb") as file,
        Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar,
    ):
        task = bar.add_task(label, total=int(response.headers.get("Content-Length", 0)) or None)
        while chunk := response.read(2**16):
            bar.advance(task, file.write(chunk))
            if file.tell() > FILE_BYTES:
                raise ValueError(f"it is larger than {FILE_BYTES // 2**20} MiB")
