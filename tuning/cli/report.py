"""`swarmtune report`"""

from argparse import Namespace
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.cli.summary import warn_if_untracked
from swarmtune.tuning.ledger.contents import (
    Contents,
    Place,
    has_ledger,
    no_such_study,
    place_of,
    study_folder,
)
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.lifecycle.running import rebuild
from swarmtune.tuning.scenario.inputs.other_tuners import tuner_of
from swarmtune.tuning.scenario.inputs.study_file import is_study, read_settings, study_name
from swarmtune.tuning.text.console import errors, results


def run(arguments: Namespace) -> int:
    folder, wanted, output = locate(arguments.study, arguments.output)
    with open_ledger(folder) as ledger:
        finished = ledger.finished()
        rebuilt = rebuild(ledger, finished_attempt(ledger, wanted, arguments.study), output)
    rebuilt.store.link_from_here()
    warn_if_untracked(rebuilt)
    if not wanted and len(finished) > 1:
        others = (f"  {folder / each}" for each in finished[:-1])
        errors.print("For another attempt, name its folder:", *others, sep="\n")
    results.print(str(rebuilt.report))
    return 1 if rebuilt.tracker.failure else 0


def finished_attempt(ledger: Contents, wanted: str | None, study: str) -> str:
    """Return the wanted attempt, or else the last finished one. `study` is what the user typed."""
    finished = ledger.finished()
    if wanted and wanted not in (*finished, ledger.latest()):
        raise InputError(
            f"{ledger.folder} has no finished attempt {wanted}; "
            f"it has {', '.join(finished) or 'none'}"
        )
    if not finished or (wanted and wanted not in finished):
        raise InputError(f"{study} has not finished; run `swarmtune study` to go on")
    if not wanted and ledger.latest() not in (None, *finished):
        log.warning("the last attempt has not finished, so an earlier one is taken")
    return wanted or finished[-1]


def locate(study: str, output: Path) -> Place:
    """Find a study's ledger by its name, its file, its folder or one of its results."""
    if place := place_of(study, output):
        return place
    if not is_study(study):
        raise no_such_study(study, output)
    path = typed_path(study)
    if path.suffix.lower() == ".json":
        raise InputError(f"{study} is not beside its study's ledger; name the study or its folder")
    name = study_name(path) if tuner_of(path) else read_settings(study)[0].name
    if not has_ledger(folder := study_folder(output, name)):
        raise InputError(f"{output} has no results of {study}; run it, or give its --output")
    return Place(folder, None, output)
