"""Takes the digests of a user's files, so that an edit is noticed."""

import contextlib
import functools
import hashlib
import os
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

from swarmtune.algorithms.errors import InputError, cause_of
from swarmtune.tuning.processes.code.digests import digest_of
from swarmtune.tuning.processes.code.sources import with_dependencies
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.ours import others_among
from swarmtune.tuning.text.paths import files_for, relative, without_ours

_LARGEST_HASHED = 2**26


def watched(files: Iterable[Path], folder: Path) -> dict[str, str]:
    """Return the digests of these files and their dependencies, by their paths from `folder`."""
    digests = {}
    for file in with_dependencies(files, folder):
        on_path = shutil.which(file.name) == str(file) and not file.is_relative_to(folder)
        digests[file.name if on_path else relative(file, folder)] = file_digest(file)
    return digests


def present_digests(names: Iterable[str], folder: Path) -> dict[str, str]:
    """Return the present digests of files that `watched` has named. A missing one's is empty."""
    return {name: _present_digest(name, folder) for name in names}


def input_digest(file: Path) -> str:
    """Return the digest of a file that runs read, or nothing if it is missing or unreadable.

    A huge one goes by its size and its time, so that no start waits for it. A folder that they
    list goes by its names.
    """
    with contextlib.suppress(OSError, InputError):
        state = file.stat()
        if stat.S_ISDIR(state.st_mode):
            names = others_among(os.listdir(file))  # noqa: PTH208
            return fingerprint(sorted(name for name in names if not name.startswith(".")))[:16]
        if stat.S_ISREG(state.st_mode):
            if state.st_size > _LARGEST_HASHED:
                return fingerprint(state.st_size, state.st_mtime_ns)[:16]
            return _digest_at(str(file), state.st_ctime_ns, state.st_size)
    return ""


def _present_digest(name: str, folder: Path) -> str:
    # This follows every run, and `Path` would take several times as long.
    path = os.path.join(folder, name)  # noqa: PTH118
    if os.sep not in name and not os.path.exists(path):  # noqa: PTH110
        path = os.path.join(folder, shutil.which(name) or name)  # noqa: PTH118
    try:
        state = os.stat(path)  # noqa: PTH116
    except OSError:
        return ""
    return _digest_at(path, state.st_ctime_ns, state.st_size)


@functools.lru_cache(1024)
def _digest_at(path: str, *state: int) -> str:
    """Return a file's digest, from the cache for as long as its `state` stays the same."""
    return file_digest(Path(path))


def code_fingerprint(value: object) -> str:
    """Return a fingerprint of an object's code and state, and of the user's files behind it."""
    digest = digest_of(value)
    return fingerprint(digest.digest, sorted(map(file_digest, digest.files)))


def file_digest(path: Path) -> str:
    """Return the digest of a file, or of all files in a folder. It is empty if there is neither."""
    try:
        if os.path.isdir(path):  # noqa: PTH112
            files = without_ours(sorted(filter(Path.is_file, path.rglob("[!.]*"))), path)
            return fingerprint([(each.name, file_digest(each)) for each in files])
        if not os.path.isfile(path):  # noqa: PTH113
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {cause_of(error)}") from None


def listed_files(patterns: list[str], folder: Path) -> list[Path]:
    """Return the files that the key `files` names. Each of its patterns must match some."""
    files: list[Path] = []
    for pattern in patterns:
        found = files_for(pattern, folder)
        if not found:
            raise InputError(f"files: there is no {pattern} in {folder}")
        files += found
    return files
