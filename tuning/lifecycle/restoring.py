"""Makes the scenario of a stored study's test again, from its ledger."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.contents import Contents
from swarmtune.tuning.ledger.export import Export, Member, Portfolio, TestedInstance
from swarmtune.tuning.ledger.records import InstanceRecord, TargetRecord
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.replay import replayer_for, replayer_of
from swarmtune.tuning.targets.target import Target, script_digest
from swarmtune.tuning.text.formatting import listed

_FOR_TEST = ("max_runs", "seed", "batch_size", "aggregate", "tune_for", "constraints")


@dataclass(frozen=True)
class AtHand:
    """What the user has named or passed, and so needs no confirmation, and where to look for more.

    Args:
        confirm: Is shown what the ledger would run beyond that, and raises to refuse it.
        targets: Those of a study file, or of a call of `tune`.
        instances: Likewise.
        data_dirs: Further folders in which to look for instances.
        download: Fetch missing public instances.
    """

    confirm: Callable[[list[str]], None]
    targets: Sequence[Target] = ()
    instances: Sequence[Instance] = ()
    data_dirs: Sequence[Path] = ()
    download: bool = False


class _BothSides(Export):
    """An export for a replayer to load, if the candidate and the defaults are both to run."""

    baseline: dict[str, Any]

    @property
    def configurations(self) -> list[dict[str, Any]]:
        return [self.parameters, self.baseline]


def restored_scenario(outcome: SearchOutcome, ledger: Contents, at_hand: AtHand) -> Scenario:
    """Return the scenario for further runs of a test. It has no space to search, and no deadline.

    Raises `InputError` if the solver's files or an instance are no longer what they were.
    """
    study, record = outcome.study, outcome.record
    target = _target(outcome, ledger, at_hand)
    instances = _instances(outcome, target, ledger, at_hand)
    keys = (*_FOR_TEST, *outcome.objective.setting_keys)
    stored = {key: study.settings[key] for key in keys if study.settings.get(key) is not None}
    return Scenario(
        Settings(name=study.name, **stored),
        target,
        Space([], base=record.baseline.parameters),
        record.baseline.parameters,
        record.budget,
        training=[instances[each.fingerprint] for each in study.instances if not each.unseen],
        unseen=[instances[each.fingerprint] for each in study.instances if each.unseen],
        baseline=record.baseline.phrase,
        params=outcome.params,
        percent=outcome.search.percent,
    )


def refuse_changes(changes: Sequence[str]) -> None:
    """Raise `InputError` if anything has changed, so that old and new runs cannot be pooled."""
    if changes:
        raise InputError(
            f"new runs cannot be pooled with the study's, since this has changed: {listed(changes)}"
            ". Put it back, or run the study again"
        )


def _target(outcome: SearchOutcome, ledger: Contents, at_hand: AtHand) -> Target:
    stored = outcome.record.challenger.target
    for target in at_hand.targets:
        present = TargetRecord(name=target.name, spec=target.traits.spec)
        if (present.name, present.spec) == (stored.name, stored.spec):
            refuse_changes(replayer_of(target).edited_files())
            return target
    folder = ledger.code_folder(outcome.study.fingerprint) or Path.cwd()
    export = _export(outcome, outcome.study.instances)
    replayer = replayer_for(export, folder)
    if not export.own:
        return replayer.target
    # Only `tune` can tell a function from the rest of its script, so here the whole file counts.
    script = stored.script or script_digest(replayer.target)
    export.own = export.own | {"files": export.own.get("files", {}) | script}
    refuse_changes(replayer_for(export, folder).edited_files())
    export = _confirmed(export, folder, at_hand)
    target, changes = replayer_for(export, folder).refreshed()
    refuse_changes(changes)
    return target


def _instances(
    outcome: SearchOutcome, target: Target, ledger: Contents, at_hand: AtHand
) -> dict[str, Instance]:
    """Find all the study's instances, and return them by their fingerprints."""
    records = outcome.study.instances
    found = {each.fingerprint: each for each in at_hand.instances}
    if any(each.fingerprint not in found for each in records):
        found |= {each.fingerprint: each for each in _read_again(outcome, ledger)}
    missing = [each for each in records if each.fingerprint not in found]
    for each in missing:
        if each.given and each.given.form == "object":
            raise InputError(f"{each.name} was a Python object; give it among the instances again")
    if missing:
        export = _export(outcome, missing)
        if not export.own:  # An objective is code, while an own solver's instances are only data.
            export = _confirmed(export, target.folder, at_hand)
        loaded = replayer_of(target).instances(export, list(at_hand.data_dirs), at_hand.download)
        found |= {each.fingerprint: each for each in loaded}
    refuse_changes(
        [f"the instance {each.name}" for each in records if each.fingerprint not in found]
    )
    return {
        each.fingerprint: replace(
            found[each.fingerprint],
            name=each.name,
            best_known=each.best_known,
            group=each.group,
            features=each.features,
        )
        for each in records
    }


def _read_again(outcome: SearchOutcome, ledger: Contents) -> list[Instance]:
    """Read a built-in solver's instances from where they were, if they are still there."""
    study, instances = outcome.study, []
    tested = {each.fingerprint for each in study.instances}
    for path in ledger.instance_files(study.fingerprint):
        with contextlib.suppress(InputError):
            instances += Finder(problem=study.instances[0].problem, tested=tested).read(path)
    return instances


def _confirmed(export: Export, folder: Path, at_hand: AtHand) -> Export:
    """Return the export with a place for all its code, once the user has allowed that to run."""
    export = replayer_for(export, folder).redirected(export, None)
    preview = replayer_for(export, folder).preview(export)
    if preview:
        at_hand.confirm(
            [
                f"To retest {export.solver}, its code must run.",
                *preview,
            ]
        )
    return export


def _as_run(outcome: SearchOutcome) -> Portfolio | None:
    """Return every configuration that the tests of a portfolio run, as if all were its members."""
    portfolio = outcome.study.portfolio_after(outcome.record)
    if not (portfolio and portfolio.tests):
        return None
    sides = (test.record.challenger for test in portfolio.tests)
    distinct = {arm.identity: arm.parameters for side in sides for arm in side.members or [side]}
    members = [Member(name="", parameters=each) for each in distinct.values()]
    return Portfolio(kind=portfolio.kind, members=members)


def _export(outcome: SearchOutcome, instances: Sequence[InstanceRecord]) -> Export:
    """Describe both sides on these instances. Only the way to run them counts, and no result."""
    no_results: dict[str, Any] = {"target": None, "seeds": [0], "costs": [0], "evaluations": [0]}
    fields = set(TestedInstance.model_fields)
    changes: dict[str, Any] = {
        "parameters": outcome.record.challenger.parameters,
        "baseline": outcome.record.baseline.parameters,
        "portfolio": _as_run(outcome),
        "instances": [
            TestedInstance(**each.model_dump(include=fields), **no_results) for each in instances
        ],
    }
    return _BothSides(**dict(export_of(outcome)) | changes)
