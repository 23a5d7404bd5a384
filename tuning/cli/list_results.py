"""`swarmtune list results`"""

from collections.abc import Iterator
from pathlib import Path

from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.tuning.comparison.outcome import full_budget, outcomes_of
from swarmtune.tuning.comparison.portfolio import portfolio_of
from swarmtune.tuning.ledger.contents import Contents, read_ledger, study_folders
from swarmtune.tuning.report.wording import means
from swarmtune.tuning.text.console import print_table, results
from swarmtune.tuning.text.formatting import counted


def list_results(output: Path) -> None:
    if not (folders := study_folders(output)):
        results.print(f"{output} has no studies. For another folder, give --output.")
        return
    rows: list[list[str]] = []
    for folder in folders:
        try:
            rows += _rows(read_ledger(folder))
        except (InputError, RunError) as error:
            log.warning(f"{folder.name} is left out: {error}")
    print_table(["study", "attempt", "solver", "verdict", "result"], rows)
    results.print(
        f"\nOlder attempts come first. Each has its files in {output / 'studies'}/STUDY/ATTEMPT."
    )


def _rows(ledger: Contents) -> Iterator[list[str]]:
    finished, unfinished = ledger.finished(), ledger.unfinished()
    for attempt in ledger.attempts():
        place = [ledger.folder.name, attempt]
        if attempt not in finished:
            so_far = ""
            if unfinished and unfinished.study.fingerprint == attempt:
                so_far = f"{counted(sum(1 for _ in unfinished.runs), 'run')} so far"
            yield [*place, "", "unfinished", so_far]
            continue
        for outcome in full_budget(outcomes_of(ledger.study(attempt))):
            labels = dict.fromkeys([outcome.label, outcome.record.baseline.label])
            yield [*place, " against ".join(labels), outcome.conclusion, means(outcome)]
            place = ["", ""]
            if portfolio := portfolio_of(outcome):
                tested = {f"in {each.name}": each.outcome for each in portfolio.groups}
                for name, own in (tested or {"": portfolio.outcome}).items():
                    if own:
                        yield [*place, f"  {name or own.label}", own.conclusion, means(own)]
