"""Downloads public files into the user's cache, and verifies them."""

import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep

from swarmtune.algorithms.errors import RunError
from swarmtune.algorithms.folders import cache_folder
from swarmtune.algorithms.limits import FILE_BYTES
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.instances.public.catalogue import Entry
from swarmtune.tuning.instances.public.transfer import TransferError, transfer
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.fingerprints import fingerprint

_PAUSES = (1.0, 2.0, 4.0)  # Seconds between tries, unless the server asks for more.
_LONGEST_WAIT = 120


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
    """From the first address that has it. Those whose fault may pass are tried again."""
    urls = _addresses(entry)
    faults: dict[str, TransferError] = {}
    for pause in (*_PAUSES, None):
        for url in urls:
            try:
                return _verified(entry, url, scratch, label)
            except TransferError as error:
                faults[url] = error
        waits = {url: wait for url in urls if (wait := faults[url].wait) is not None}
        urls = [url for url in waits if waits[url] <= _LONGEST_WAIT]
        if not urls or pause is None:
            break
        pause = max(pause, *(waits[url] for url in urls))
        errors.print(printable(f"{label}: {faults[urls[0]]}; trying again in {pause:.0f} s"))
        sleep(pause)
    causes = (f"{url}: {fault}" for url, fault in faults.items())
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
    """The name to write comes from our catalogue; nothing in the archive can choose a path."""
    try:
        with zipfile.ZipFile(archive) as opened:
            if opened.getinfo(member).file_size > FILE_BYTES:
                raise TransferError(f"{member} is larger than {FILE_BYTES // 2**20} MiB")
            path.write_bytes(opened.read(member))
    except (zipfile.BadZipFile, KeyError, zlib.error, EOFError, RuntimeError, ValueError):
        raise TransferError(f"expected a zip archive that holds {member}") from None
