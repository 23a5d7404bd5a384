"""How a user applies a study's results: by commands and files, or from Python."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome
from swarmtune.tuning.comparison.shortfall import Shortfall
from swarmtune.tuning.instances.features.sources import SHIPPED
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.processes.shipping.packaged import Choices, with_choices
from swarmtune.tuning.report.advice import Advice, has_objects, retest_call, retest_options


def options_file(outcome: SearchOutcome, *member: str) -> str | None:
    """Return the name of the options' file, or of that for a portfolio's member."""
    name = outcome.target.traits.options_file
    return "-".join([*map(safe_name, (outcome.label, *member)), name]) if name else None


def _command(*words: object) -> str:
    return shlex.join(["swarmtune", *map(str, words)])


@dataclass(frozen=True)
class Commands:
    """Spells commands and paths. By default they suit a page, which may be read anywhere."""

    folder: Path | None = None  # Of the study's results.
    command: Callable[..., str] = _command

    in_python: ClassVar[bool] = False

    def configuration(self, outcome: SearchOutcome, name: str) -> list[Advice]:
        """Return the recommended configuration, which goes by this name, ready to copy."""
        target, parameters = outcome.target, outcome.recommended.parameters
        if file := options_file(outcome):
            path = (self.folder or Path()) / file
            place = f"{path}{'' if self.folder else ', beside this page'}"
            lines = tuple(target.options(parameters).rstrip().splitlines())
            ending = ":" if lines else ", are none."
            found = [Advice(f"{name}. Its options, in {place}{ending}", lines)]
            if usage := target.traits.options_usage:
                found.append(Advice("To use them:", (usage.replace("{file}", path.as_posix()),)))
            return found
        if not outcome.takes_candidate:
            return [Advice(f"{name}.")]
        return [Advice(f"{name}:", (target.spelled(parameters, outcome.changes),))]

    def selection(self, portfolio: PortfolioOutcome) -> Advice:
        """Return the way to get a member of a portfolio."""
        first = portfolio.first
        words = ["--group", portfolio.groups[0].name] if portfolio.groups else ["--member", "1"]
        if features := first.study.settings.get("features"):
            is_here = Path(features.rpartition(":")[0] or features).is_file()
            words = ["FILE"]
            if features != SHIPPED:
                words += ["--features", features if is_here else "..."]
        export = (self.folder or Path()) / first.export_name
        return Advice("To print what to use:", (self.command("options", export, *words),))

    def retest(self, outcome: SearchOutcome, shortfall: Shortfall | None = None) -> str:
        """Return the retest that makes up a shortfall, or else the one that doubles the test."""
        if has_objects(outcome.study.instances):
            return retest_call(outcome, shortfall)  # No command can make those again.
        study = self.folder or outcome.study.name
        return self.command("retest", study, *retest_options(outcome, shortfall))


@dataclass(frozen=True)
class Calls:
    """Spells the same for the result of `tune`."""

    choices: Choices

    in_python: ClassVar[bool] = True

    def configuration(self, outcome: SearchOutcome, name: str) -> list[Advice]:
        parameters = with_choices(outcome.recommended.parameters, self.choices)
        return [Advice(f"{name}, as in result.parameters:", (repr(parameters),))]

    def selection(self, portfolio: PortfolioOutcome) -> Advice:
        call = "result.portfolio"
        if portfolio.groups:
            call = f"result.parameters_for(group={portfolio.groups[0].name!r})"
        elif portfolio.record.selector:
            call = "result.parameters_for(instance=new)"
        return Advice("To get the parameters:", (call,))

    def retest(self, outcome: SearchOutcome, shortfall: Shortfall | None = None) -> str:
        return retest_call(outcome, shortfall)


Usage = Commands | Calls
