"""Copies one address to a file, and tries again after a fault that may pass.

urllib does the copying, since it heeds the user's proxy settings and opens `file:` addresses.
"""

import http.client
import urllib.error
import urllib.request
from pathlib import Path
from time import sleep

from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader, MaxRetryError

from swarmtune.algorithms.limits import FILE_BYTES
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.text.console import errors

_RETRY = Retry(total=3, backoff_factor=1, status_forcelist=(408, 429, 500, 502, 503, 504))
_TRANSIENT_FAULTS = (TimeoutError, ConnectionResetError, ConnectionAbortedError)
_TIMEOUT_SECONDS = 30
_LONGEST_WAIT_SECONDS = 120


class TransferError(Exception):
    """The address did not give the file."""


class _TransientError(TransferError):
    def __init__(self, cause: object, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


def transfer(url: str, path: Path, label: str) -> None:
    """Copy `url` to `path`, which exists only once it is whole. `label` names it to the user."""
    part = path.with_name(f"{path.name}.part")
    retry = _RETRY
    while True:
        try:
            _try_once(url, part, label)
            break
        except _TransientError as error:
            try:
                retry = retry.increment(error=error)
            except MaxRetryError:
                raise error from None
            pause = max(retry.get_backoff_time(), error.retry_after)
            errors.print(printable(f"{label}: {error}; trying again in {pause:.0f} s"))
            sleep(pause)
    part.replace(path)


def _try_once(url: str, path: Path, label: str) -> None:
    try:
        _stream(url, path, label)
    except urllib.error.HTTPError as error:
        raise _refusal(error) from None
    except http.client.IncompleteRead:
        raise _TransientError("the connection was cut off before the end") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, _TRANSIENT_FAULTS):
            raise _TransientError(reason) from None
        raise TransferError(reason) from None


def _refusal(error: urllib.error.HTTPError) -> TransferError:
    cause = f"{error.code} {error.reason}"
    if not _RETRY.is_retry("GET", error.code):
        return TransferError(cause)
    try:
        seconds = _RETRY.parse_retry_after(error.headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        seconds = 0
    if seconds > _LONGEST_WAIT_SECONDS:
        return TransferError(f"{cause}, retry after {error.headers['Retry-After']}")
    return _TransientError(cause, seconds)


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
            file.write(chunk)
            bar.advance(task, len(chunk))
            if file.tell() > FILE_BYTES:
                raise TransferError(f"it is larger than {FILE_BYTES // 2**20} MiB")
        if file.tell() < size:
            raise _TransientError(
                f"the connection was cut off after {file.tell():,} of {size:,} bytes"
            )
