"""The ledger: every finished run of the studies of one name, and what each study came to."""

import contextlib
import json
import math
import os
import sqlite3
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from filelock import FileLock, Timeout

from swarmtune.algorithms.errors import InputError, RunError, cause_of, log
from swarmtune.algorithms.folders import cache_folder
from swarmtune.tuning.ledger.contents import DATABASE, JOURNAL, Contents, inputs_key, published_key
from swarmtune.tuning.ledger.copies import Database, Entries, Journal
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.records import StudyRecord
from swarmtune.tuning.ledger.run import Probe, Run

_RESERVE_BYTES = 2**20
_BACKLOG_SECONDS, _BACKLOG_RUNS = 1, 1000


@contextlib.contextmanager
def open_ledger(folder: Path) -> Iterator["Ledger"]:
    """Open the ledger in a folder, for this process alone."""
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "lock", timeout=0))
            ledger = Ledger(folder)
            stack.callback(ledger.close)
            ledger.load()
        except Timeout:
            raise InputError(
                f"another process is working on this study in {folder}; wait for it to end, "
                "or give this one another output folder"
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot write to {folder}: {error.strerror}; nothing was run. "
                "Put that right, or choose another output folder"
            ) from None
        yield ledger


class Ledger(Contents):
    """Goes on as long as one of its two copies takes writes; opening it brings both up to date.

    The first copy gets each entry at once. A transaction costs more than setting a short run up,
    so the second gets those in groups, of at most a second's work.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, {})
        self._copies: list[Database | Journal] = [
            Journal(folder / JOURNAL),
            Database(folder / DATABASE),
        ]
        self._reserve = folder / "reserve"
        self._failure: str | None = None
        self._held: list[Run] = []
        self._backlog: Entries = {}
        self._backlog_seconds = 0.0

    def load(self) -> None:
        held = {}
        for copy in list(self._copies):
            try:
                held[copy] = copy.read()
            except (OSError, sqlite3.Error) as error:
                self._give_up(copy, error)
                continue
            self._entries |= held[copy]
        spoilt = any(isinstance(copy, Journal) and copy.damaged_lines > 1 for copy in held)
        if spoilt and sum(map(bool, held.values())) < 2:
            log.warning(
                f"the ledger in {self.folder} is damaged in both copies; some runs are lost"
            )
        self._entries.setdefault("identity", uuid.uuid4().hex)
        self._entries |= self._rescue_journal().read()
        for copy, own in held.items():
            self._write(copy, {key: self._entries[key] for key in self._entries if key not in own})
        if self._failure:
            raise OSError(0, self._failure)
        self._rescue_journal().path.unlink(missing_ok=True)
        self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # Zeros might take no space.

    def close(self) -> None:
        self._catch_up()
        for copy in self._copies:
            copy.close()
        with contextlib.suppress(OSError):
            self._reserve.unlink()

    def commit(self, run: Run) -> None:
        """Failed runs wait for one that finishes, so those of a broken set-up are tried again.

        A timed run that reaches its cutoff is a result.
        """
        self._held.append(run)
        if not run.has_failed or (run.timed_out and run.cap):
            self._release()

    def note_inputs(self, solver: str, edition: int, digests: Mapping[str, str | None]) -> None:
        """Add files that an edition's runs have read. None takes one back."""
        key = f"{inputs_key(solver)}/{edition}"
        self._put(f"{key}/{len(self._under(key)):09}", json.dumps(digests))

    def probes(self, key: str) -> list[Probe]:
        """Return the runs that have shown an objective's parameters, in their order."""
        stored = self._under(f"probe/{key}")
        return [Probe.model_validate_json(stored[number]) for number in sorted(stored)]

    def note_probe(self, key: str, probe: Probe) -> None:
        number = len(self._under(f"probe/{key}"))
        self._put(f"probe/{key}/{number:09}", probe.model_dump_json(exclude_defaults=True))

    def close_edition(self, solver: str, edition: int) -> None:
        """Keep its runs from being used again."""
        self._put(f"closed/{inputs_key(solver)}/{edition}", "1")

    def begin(self, study: StudyRecord, ingredients: Mapping[str, str]) -> int:
        """Note an attempt at the study, and return the number of different ones before it."""
        self._put(f"attempt/{study.fingerprint}", json.dumps(len(self._under("attempt"))))
        self._revise(f"ingredients/{study.fingerprint}", json.dumps({"digests": ingredients}))
        self.take_up(study)
        return int(self._under("attempt")[study.fingerprint])

    def take_up(self, study: StudyRecord) -> None:
        """Make an attempt the latest one."""
        if self.latest() != study.fingerprint:
            self._put(f"start/{len(self._under('start')):09}", study.fingerprint)

    def note_published(self, study: StudyRecord) -> None:
        """Note that the results of its last retest are written, so that the next is a new try."""
        if study.retests:
            self._put(published_key(study), "1")

    def ingredients_before(self, study: StudyRecord) -> dict[str, str] | None:
        """Return the last attempt's, if this is a new one. Version 1's are not comparable."""
        if not self.latest() or study.fingerprint in self._under("attempt"):
            return None
        stored = json.loads(self._revised(f"ingredients/{self.latest()}") or "{}")
        return dict(stored.get("digests", {}))

    def finish(
        self, study: StudyRecord, code: Path | None = None, files: Iterable[Path] = ()
    ) -> None:
        """Store a finished attempt.

        Args:
            study: Its record.
            code: The folder of a user's solver or objective.
            files: Those of a built-in solver's instances.
        """
        self._release()
        ways = sorted({os.path.relpath(file.resolve(), self.folder.resolve()) for file in files})
        if ways:
            self._revise(f"files/{study.fingerprint}", json.dumps(ways))
        if code:
            way = os.path.relpath(code, self.folder.resolve())
            self._revise(f"code/{study.fingerprint}", json.dumps(way))
        self._revise(f"study/{study.fingerprint}", study.model_dump_json())

    def _revise(self, key: str, value: str) -> None:
        """Entries never change, but an attempt's files may be renamed or moved."""
        self._put(key, value)
        if self._revised(key) != value:
            self._put(f"revision/{key}/{len(self._under('revision')):09}", value)

    def _release(self) -> None:
        while self._held:
            run = self._held.pop()
            earlier = self.find(run.key)
            has_passed = earlier and earlier.has_failed and not run.has_failed
            kind = "retried" if has_passed else "run"
            self._put(f"{kind}/{run.key}", run.model_dump_json(exclude_defaults=True), run.seconds)

    def _put(self, key: str, value: str, seconds: float = math.inf) -> None:
        if key in self._entries:
            return
        self._entries[key] = self._backlog[key] = value
        self._backlog_seconds += seconds
        if len(self._copies) > 1:
            self._write(self._copies[0], {key: value})
        is_due = self._backlog_seconds >= _BACKLOG_SECONDS or len(self._backlog) >= _BACKLOG_RUNS
        if is_due or len(self._copies) < 2:
            self._catch_up()
        if self._failure:
            self._rescue({key: value})
            raise RunError(
                f"cannot write to {self.folder}: {self._failure}. The finished runs are kept; "
                "put that right and run the same command again to go on."
            )

    def _catch_up(self) -> None:
        backlog, self._backlog, self._backlog_seconds = self._backlog, {}, 0.0
        if backlog and self._copies:
            self._write(self._copies[-1], backlog)

    def _write(self, copy: Database | Journal, entries: Entries) -> None:
        try:
            copy.write(entries)
        except (OSError, sqlite3.Error) as error:
            self._give_up(copy, error)

    def _give_up(self, copy: Database | Journal, error: Exception) -> None:
        cause = cause_of(error)
        self._copies.remove(copy)
        copy.close()
        if self._copies:
            other = self._copies[0].path.name
            log.warning(
                f"cannot use {copy.path}: {cause}. Runs go to {other} until the next start."
            )
        else:
            self._failure = cause

    def _rescue(self, entries: Entries) -> None:
        """Save the runs that were in flight: in the space held back for them, else in the cache."""
        with contextlib.suppress(OSError):
            self._reserve.unlink()
        for journal in (Journal(self.folder / JOURNAL), self._rescue_journal()):
            with contextlib.suppress(OSError), contextlib.closing(journal):
                if journal.path.parent != self.folder:
                    journal.path.parent.mkdir(parents=True, exist_ok=True)
                journal.write(entries)
                return

    def _rescue_journal(self) -> Journal:
        return Journal(cache_folder() / "rescued" / f"{safe_name(self._entries['identity'])}.log")
