"""Copies one address to a file, and says why not and whether that may pass."""

import email.utils
import http.client
import time
import urllib.error
import urllib.request
from pathlib import Path

from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from swarmtune.algorithms.limits import FILE_BYTES
from swarmtune.tuning.text.console import errors

_TIMEOUT_SECONDS = 30
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_PASSING_FAULTS = (TimeoutError, ConnectionResetError, ConnectionAbortedError)


class TransferError(Exception):
    """`wait` is the least time before another try, in seconds; None if that would not help."""

    def __init__(self, cause: object, wait: float | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


def transfer(url: str, path: Path, label: str) -> None:
    """The file is there only if all of it has arrived."""
    part = path.with_name(f"{path.name}.part")
    try:
        _stream(url, part, label)
    except urllib.error.HTTPError as error:
        wait = _seconds(error.headers.get("Retry-After", ""))
        cause = f"{error.code} {error.reason}" + (f", retry after {wait:,.0f} s" if wait else "")
        raise TransferError(cause, wait if error.code in _PASSING_STATUSES else None) from None
    except http.client.IncompleteRead:
        raise TransferError("the connection was cut off before the end", 0) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise TransferError(reason, 0 if isinstance(reason, _PASSING_FAULTS) else None) from None
    part.replace(path)


def _stream(url: str, path: Path, label: str) -> None:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn()
    with (
        urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response,
        path.open("wb") as file,
        Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar,
    ):
        size = int(response.headers.get("Content-Length", 0))
        task = bar.add_task(label, total=size or None)
        while chunk := response.read(2**16):
            bar.advance(task, file.write(chunk))
            if file.tell() > FILE_BYTES:
                raise TransferError(f"it is larger than {FILE_BYTES // 2**20} MiB")
        if (read := file.tell()) < size:
            raise TransferError(f"the connection was cut off after {read:,} of {size:,} bytes", 0)


def _seconds(retry_after: str) -> float:
    """The header holds a number or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max(email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    except (ValueError, OverflowError):
        return 0
