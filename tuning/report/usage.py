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
from swarmtune.tuning.processes.shipping.packaged import Choices, with_choices
from swarmtune.tuning.report.advice import Advice, retest_call, retest_options
from swarmtune.tuning.report.options import options_of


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
        folder = self.folder or Path()
        if options := options_of(outcome, folder):
            place = f"{folder / options.file}{'' if self.folder else ', beside this page'}"
            lines = tuple(options.text.splitlines())
            ending = ":" if lines else ", are none."
            found = [Advice(f"{name}. Its options, in {place}{ending}", lines)]
            if options.usage:
                found.append(Advice("To use them:", (options.usage,)))
            return found
        if not outcome.takes_candidate:
            return [Advice(f"{name}.")]
        line = outcome.target.spelled(outcome.recommended.parameters, outcome.changes)
        return [Advice(f"{name}:", (line,))]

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
        if any(each.given and each.given.form == "object" for each in outcome.study.instances):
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
