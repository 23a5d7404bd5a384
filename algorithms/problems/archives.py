"""The files in a tar archive, as PSPLIB's sets come. They are read in memory, and never written."""

import io
import tarfile
from pathlib import Path, PurePosixPath

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import ARCHIVE_MEMBERS, FILE_BYTES


def members_of(content: bytes, path: Path) -> dict[str, bytes] | None:
    """None if the content is no archive."""
    if content[257:262] != b"ustar" and not path.name.lower().endswith((".tar", ".tgz", ".tar.gz")):
        return None
    members, total = {}, 0
    try:
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
            for count, member in enumerate(archive):
                total += member.size
                if count >= ARCHIVE_MEMBERS or total > FILE_BYTES:
                    raise InputError(
                        f"{path}: past the limit of {ARCHIVE_MEMBERS:,} files or of size"
                    )
                name = PurePosixPath(member.name).name
                if (
                    member.isfile()
                    and not name.startswith(".")
                    and (file := archive.extractfile(member))
                ):
                    members[member.name if name in members else name] = file.read()
    except tarfile.TarError as error:
        raise InputError(f"{path}: expected a tar archive, but it is damaged ({error})") from None
    return members
