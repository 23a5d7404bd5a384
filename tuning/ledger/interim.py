"""The journal of a running attempt, which says what its runs belong to.

The ledger says so only once the attempt has finished. Until then `open_study` reads this journal,
and the process that writes to MLflow follows it.
"""

import contextlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.copies import Journal
from swarmtune.tuning.ledger.records import Identity, StudyRecord, Trial, identity
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.ledger.upgrade import upgraded_study

_FILE = "interim.log"


class Interim:
    """Only a view, which each start writes anew. So a failure to write it stops nothing."""

    def __init__(self, folder: Path, study: StudyRecord) -> None:
        self.journal = Journal(folder / _FILE)
        self._numbers: dict[tuple[str, Identity], int] = {}
        self.journal.remove()
        self._write("study", study.model_dump_json())

    def add_run(self, label: str, parameters: Values, run: Run) -> None:
        self._write(f"run/{self._number_of(label, parameters)}/{run.key}", "1")

    def add_trial(self, label: str, trial: Trial) -> None:
        state = trial.model_dump_json(include={"number", "outcome", "score"})
        self._write(f"trial/{self._number_of(label, trial.parameters)}", state)

    def _number_of(self, label: str, parameters: Values) -> int:
        if (key := (label, identity(parameters))) not in self._numbers:
            self._numbers[key] = len(self._numbers)
            self._write(f"configuration/{self._numbers[key]}", json.dumps([label, parameters]))
        return self._numbers[key]

    def _write(self, key: str, value: str) -> None:
        with contextlib.suppress(OSError):
            self.journal.write({key: value})


class Unfinished(NamedTuple):
    study: StudyRecord  # Without solvers.
    # Under each solver's label, every configuration with the runs of all stages. One that no race
    # has judged yet has the number -1.
    trials: dict[str, list[Trial]]

    @property
    def runs(self) -> Iterator[Run]:
        return (run for own in self.trials.values() for trial in own for run in trial.runs)


def read_interim(folder: Path, find: Callable[[str], Run | None]) -> Unfinished | None:
    if "study" not in (entries := Journal(folder / _FILE).read()):
        return None
    unfinished = Unfinished(
        StudyRecord.model_validate(upgraded_study(json.loads(entries["study"]))), {}
    )
    trials: dict[str, Trial] = {}
    for key, value in entries.items():
        match key.split("/"):
            case "configuration", number:
                label, parameters = json.loads(value)
                state = json.loads(entries.get(f"trial/{number}", '{"number": -1}'))
                trials[number] = Trial(parameters=parameters, **state)
                unfinished.trials.setdefault(label, []).append(trials[number])
            case "run", number, run_key if number in trials and (run := find(run_key)):
                trials[number].runs.append(run)
    return unfinished
