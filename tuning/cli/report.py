"""`swarmtune report`"""

import os
from argparse import Namespace
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.api.lifecycle import rebuild
from swarmtune.tuning.cli.summary import warn_if_untracked
from swarmtune.tuning.setups.scenarios import tuner_of
from swarmtune.tuning.setups.study_file import is_study, read_settings, study_name
from swarmtune.tuning.store.ledger import open_ledger, study_folder
from swarmtune.tuning.text.console import errors, results


def run(arguments: Namespace) -> int:
    folder, wanted, output = _locate(arguments.study, arguments.output)
    with open_ledger(folder) as ledger:
        finished = ledger.finished()
        if wanted and wanted not in (*finished, ledger.latest()):
            raise InputError(
                f"{folder} has no finished attempt {wanted}; it has {', '.join(finished) or 'none'}"
            )
        if not finished or (wanted and wanted not in finished):
            raise InputError(f"{arguments.study} has not finished; run `swarmtune study` to go on")
        if not wanted and ledger.latest() not in (None, *finished):
            log.warning(
                "the last attempt has not finished, so this is the report of an earlier one"
            )
        rebuilt = rebuild(ledger, wanted or finished[-1], output)
    rebuilt.store.link_from_here()
    warn_if_untracked(rebuilt)
    if not wanted and finished[1:]:
        others = (f"  {folder / each}" for each in finished[:-1])
        errors.print("For another attempt, name its folder:", *others, sep="\n")
    results.print(str(rebuilt.report))
    return 1 if rebuilt.tracker.failure else 0


def _locate(study: str, output: Path) -> tuple[Path, str | None, Path]:
    """The ledger's folder, the attempt if one is named, and the output folder."""
    if _has_ledger(study_folder(output, study)):
        return study_folder(output, study), None, output
    path = typed_path(study)
    whole = Path(os.path.realpath(path))
    for folder in (whole, *whole.parents[:2]):  # It may be an attempt, or a file of one.
        if _has_ledger(folder):
            attempt = next(iter(whole.relative_to(folder).parts), "ledger.")
            home = folder.parents[1] if folder.parent.name == "studies" else output
            if not path.is_absolute():
                folder, home = Path(os.path.relpath(folder)), Path(os.path.relpath(home))
            return folder, None if attempt.startswith("ledger.") else attempt, home
    if is_study(study):
        name = study_name(path) if tuner_of(path) else read_settings(study)[0].name
        folder = study_folder(output, name)
        if not _has_ledger(folder):
            raise InputError(f"{output} has no results of {study}; run it, or give its --output")
        return folder, None, output
    names = [each.name for each in output.glob("studies/*")]
    raise InputError(unknown("study", study, names, f"{output} has {', '.join(names) or 'none'}"))


def _has_ledger(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in ("ledger.db", "ledger.log"))  # noqa: PTH113
