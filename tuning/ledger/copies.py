"""The two copies of a ledger's entries: a SQLite table, and a journal that is only appended to.

Every entry has a checksum and never changes, so whatever is readable in either copy is right.
"""

import contextlib
import os
import re
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.ledger.files import set_aside

FORMAT_VERSION = 2
Entries = dict[str, str]

_HEADER = b"swarmtune ledger %d\n"
_LOCK_SECONDS = 0.5


def _checksum(key: str, value: str) -> int:
    return zlib.crc32(f"{key} {value}".encode())


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        # It brings NumPy with it, which the process that writes to MLflow does without.
        from swarmtune.tuning.text.documents import newer_format

        raise InputError(f"{path}: {newer_format(version, FORMAT_VERSION)}")


def is_damage(error: BaseException) -> bool:
    """Say whether SQLite finds the file itself at fault, rather than a lock or the disk."""
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _entry_of(line: bytes) -> tuple[str, str] | None:
    """Return the key and the value on a journal's line, if its checksum is right."""
    checksum, _, entry = line.rstrip().partition(b" ")
    if checksum != b"%08x" % zlib.crc32(entry):
        return None
    key, _, value = entry.decode().partition(" ")
    return key, value


def entries_in(journal: BinaryIO) -> Iterator[tuple[int, str, str]]:
    """Yield the position, key and value of each further entry of a journal that may be growing.

    A line that is not yet whole is left for the next call.
    """
    position = journal.tell()
    while (line := journal.readline()).endswith(b"\n"):
        if entry := _entry_of(line):
            yield position, *entry
        position += len(line)
    journal.seek(position)


class Journal:
    """A line for each entry: checksum, key and value."""

    def __init__(self, path: Path) -> None:
        self.path, self.damaged_lines = path, 0
        self._file: BinaryIO | None = None
        self._version = 0  # Of its last header. An old journal gets another before a new entry.

    def read(self) -> Entries:
        entries = {}
        with contextlib.suppress(FileNotFoundError), self.path.open("rb") as file:
            for line in file:
                if header := re.match(rb"swarmtune ledger (\d{1,9})$", line.rstrip()):
                    self._version = int(header[1])
                    _check_version(self.path, self._version)
                if entry := _entry_of(line):
                    key, value = entry
                    entries[key] = value
                elif not header:
                    self.damaged_lines += 1
        return entries

    def write(self, entries: Entries) -> None:
        lines = (f"{_checksum(*entry):08x} {' '.join(entry)}\n" for entry in entries.items())
        file = self._open()
        if entries and self._version < FORMAT_VERSION:
            file.write(_HEADER % FORMAT_VERSION)
            self._version = FORMAT_VERSION
        file.write("".join(lines).encode())
        file.flush()

    def close(self) -> None:
        if file := self._file:
            self._file = None
            with contextlib.suppress(OSError), file:
                os.fsync(file.fileno())

    def remove(self) -> None:
        """Delete the file. The next entry starts a new one."""
        if file := self._file:
            with contextlib.suppress(OSError):
                file.close()
        self._file, self._version = None, 0
        with contextlib.suppress(OSError):
            self.path.unlink()

    def _open(self) -> BinaryIO:
        if self._file is None:
            file = self._file = self.path.open("a+b")
            if file.tell() > 0:
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # A line that was cut short must not spoil the next.
                    file.write(b"\n")
        return self._file


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None
        self._version = 0

    def read(self) -> Entries:
        """Return what can be read. A damaged file is set aside, for a new one to take its place."""
        entries: Entries = {}
        try:
            connection, intact = self._connect(), True
            for key, value, checksum in connection.execute("SELECT * FROM entries"):
                if checksum == _checksum(key, value):
                    entries[key] = value
                else:
                    intact = False
            if not intact or connection.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise sqlite3.DatabaseError("some of its entries are altered")
        except (sqlite3.Error, UnicodeError) as error:
            self.close()
            if not is_damage(error):
                raise
            log.warning(
                f"{self.path} is damaged ({error}). It is kept as {set_aside(self.path).name} "
                "and rebuilt from its journal."
            )
            self.write(entries)
        return entries

    def peek(self) -> Entries:
        """Read without a lock, and make no file. A running study's last entries may be missing."""
        entries, address = {}, f"{self.path.absolute().as_uri()}?immutable=1"
        with (
            contextlib.suppress(sqlite3.Error, UnicodeError),
            contextlib.closing(sqlite3.connect(address + "&mode=ro", uri=True)) as connection,
        ):
            connection.execute("PRAGMA trusted_schema = OFF")
            _check_version(self.path, connection.execute("PRAGMA user_version").fetchone()[0])
            for key, value, checksum in connection.execute("SELECT * FROM entries"):
                if checksum == _checksum(key, value):
                    entries[key] = value
        return entries

    def write(self, entries: Entries) -> None:
        rows = ((*entry, _checksum(*entry)) for entry in entries.items())
        with self._connect() as connection:
            connection.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", rows)
            if entries and self._version < FORMAT_VERSION:
                connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                self._version = FORMAT_VERSION

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            connection = self._connection = sqlite3.connect(self.path, timeout=_LOCK_SECONDS)
            connection.execute("PRAGMA trusted_schema = OFF")
            (self._version,) = connection.execute("PRAGMA user_version").fetchone()
            _check_version(self.path, self._version)
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute(
                "CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value, checksum)"
            )
        return self._connection
