"""The files in a tar or a zip archive. They are read in memory, and never written."""

import io
import tarfile
import zipfile
import zlib
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import ARCHIVE_MEMBERS, FILE_BYTES
from swarmtune.algorithms.problems.text import ZIP_MARKS, check_unpacked_size

_ZIP_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError
_ZIP_ENTRY = b"PK\x01\x02"


def members_of(content: bytes, path: Path, limit: int = FILE_BYTES) -> dict[str, bytes] | None:
    """By their paths in the archive. None if the content is no archive."""
    if content.startswith(ZIP_MARKS):
        try:
            return _zip_members(content, path, limit)
        except InputError:
            raise
        except _ZIP_DAMAGE as error:
            raise InputError(
                f"{path}, line 1: the zip archive or workbook is damaged ({error}); "
                "get it again, or save the sheet as CSV"
            ) from None
    if content[257:262] == b"ustar" or path.name.lower().endswith((".tar", ".tgz", ".tar.gz")):
        try:
            return _tar_members(content, path, limit)
        except tarfile.TarError as error:
            complaint = f"expected a tar archive, but it is damaged ({error})"
            raise InputError(f"{path}: {complaint}") from None
    return None


def _tar_members(content: bytes, path: Path, limit: int) -> dict[str, bytes]:
    members, total = {}, 0
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        for count, member in enumerate(archive, 1):
            total += member.size
            _check_count(count, path)
            check_unpacked_size(total, len(content), limit, path)
            if member.isfile() and (file := archive.extractfile(member)):
                members[member.name.lstrip("/")] = file.read()
    return members


def _zip_members(content: bytes, path: Path, limit: int) -> dict[str, bytes]:
    _check_count(content.count(_ZIP_ENTRY), path)  # Opening it would list them all.
    members = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        check_unpacked_size(sum(entry.file_size for entry in entries), len(content), limit, path)
        for entry in entries:
            name = entry.filename.replace("\\", "/").lstrip("/")
            # Only these two methods stop at the stated size, whatever the data unpack to.
            is_plain = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if entry.flag_bits & 1 or not is_plain:
                raise InputError(
                    f"{path / name}: it has a password or an unusual compression; "
                    "unpack the archive first"
                )
            if name in members:
                raise InputError(f"{path / name}: the archive holds two files of this name")
            with archive.open(entry) as file:
                members[name] = file.read(entry.file_size + 1)
    return members


def _check_count(count: int, path: Path) -> None:
    if count > ARCHIVE_MEMBERS:
        raise InputError(f"{path}: past the limit of {ARCHIVE_MEMBERS:,} files")
