"""Downloads public files into the user's cache, and verifies them."""

import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from swarmtune.algorithms.errors import RunError
from swarmtune.algorithms.limits import FILE_BYTES
from swarmtune.tuning.instances.public.catalogue import Entry, download_folder
from swarmtune.tuning.instances.public.transfer import TransferError, transfer
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.fingerprints import fingerprint


def fetch(entries: Sequence[Entry]) -> list[Path]:
    """Return the entries' files, after downloading those that are missing or damaged."""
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
    """Download an entry from the first of its addresses that has it."""
    causes = []
    for url in _addresses(entry):
        try:
            return _verified(entry, url, scratch, label)
        except TransferError as error:
            causes.append(f"{url}: {error}")
    raise RunError("cannot download " + "\nnor ".join(causes))


def _addresses(entry: Entry) -> list[str]:
    if mirror := os.environ.get("SWARMTUNE_MIRROR"):
        return [f"{mirror.rstrip('/')}/{entry.set}/{entry.url.rpartition('/')[2]}"]
    return [url for url in (entry.url, entry.home_url) if url]


def _verified(entry: Entry, url: str, scratch: Path, label: str) -> Path:
    path = scratch / entry.file
    if entry.member:
        if not (archive := scratch / fingerprint(url)).exists():  # It holds many files.
            transfer(url, archive, label)
        _take_out(archive, entry.member, path)
    else:
        transfer(url, path, label)
    if not entry.is_in(path):
        raise TransferError(f"it is not {entry.name}: its checksum and its numbers both differ")
    return path


def _take_out(archive: Path, member: str, path: Path) -> None:
    """Extract one member. Our catalogue gives the path, so the archive cannot choose one."""
    try:
        with zipfile.ZipFile(archive) as opened:
            if opened.getinfo(member).file_size > FILE_BYTES:
                raise TransferError(f"{member} is larger than {FILE_BYTES // 2**20} MiB")
            path.write_bytes(opened.read(member))
    except (zipfile.BadZipFile, KeyError, zlib.error, EOFError, RuntimeError, ValueError):
        raise TransferError(f"expected a zip archive that holds {member}") from None
