"""The few lines that a user reads first: what to use, its gain, how sure that is, and what next."""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from swarmtune.tuning.comparison.choice import Choice, choice_among
from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, full_budget, of_searches
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome, portfolio_of
from swarmtune.tuning.comparison.recommendation import Recommendation
from swarmtune.tuning.report import wording
from swarmtune.tuning.report.advice import Advice, advice_on
from swarmtune.tuning.report.portfolio import choice_in
from swarmtune.tuning.report.usage import Usage
from swarmtune.tuning.text.formatting import counted, joined, p_value

_HEADING_WIDTH = 10
_NARROWEST = 20


class Overview(NamedTuple):
    """The paragraphs of a first screen, with the outcome from which they mainly come."""

    outcome: Outcome
    use: list[Advice]
    gain: list[Advice]
    certainty: list[Advice]
    steps: list[Advice]

    @property
    def sections(self) -> dict[str, list[Advice]]:
        """Return the paragraphs under their headings."""
        found = {"Use": self.use, "Gain": self.gain, "How sure": self.certainty, "Next": self.steps}
        return {heading: own for heading, own in found.items() if own}

    def is_about(self, outcome: Outcome) -> bool:
        """Say whether this outcome is of the solver that it names."""
        return outcome.target.name == self.outcome.target.name

    def rows(self, width: int = sys.maxsize) -> Iterator[tuple[str, str]]:
        """Yield each line's padded heading and its text. Lines to paste are never wrapped."""
        room = max(width - _HEADING_WIDTH, _NARROWEST)
        wrapper = textwrap.TextWrapper(room, break_long_words=False, break_on_hyphens=False)
        for heading, paragraphs in self.sections.items():
            for paragraph in paragraphs:
                to_paste = (f"  {line}" for line in paragraph.lines)
                for line in (*wrapper.wrap(paragraph.text), *to_paste):
                    yield heading.ljust(_HEADING_WIDTH), line
                    heading = ""

    def __str__(self) -> str:
        return "\n".join(heading + line for heading, line in self.rows())


def overview_of(outcomes: Sequence[Outcome], usage: Usage) -> Overview:
    """Return the overview of a study or a comparison. Of several solvers, it has the one to use."""
    outcomes = full_budget(outcomes)
    choice = choice_among(outcomes)
    chosen = choice.best.outcome if choice else outcomes[0]
    if isinstance(chosen, SearchOutcome):
        overview = _of_search(chosen, usage)
    else:
        overview = _of_comparison(outcomes, chosen, choice)
    if choice:
        overview.certainty.append(Advice(wording.standing(choice)))
    return overview


def recommended_name(outcome: SearchOutcome) -> str:
    """Return what a search's recommended configuration is called."""
    if outcome.takes_candidate:
        return f"{outcome.label}, tuned"
    return f"{outcome.label} with {outcome.record.baseline.phrase}"


def _of_search(outcome: SearchOutcome, usage: Usage) -> Overview:
    portfolio = portfolio_of(outcome)
    if portfolio and portfolio.groups:
        return _of_groups(portfolio, usage)
    if portfolio and portfolio.is_taken:
        return _of_members(portfolio, usage)

    steps = list(advice_on(outcome, partial(usage.retest, outcome), usage.in_python))
    if outcome.study.trade_off:
        place = "result.front" if usage.in_python else "the table of its points"
        text = f"To save {outcome.study.trade_off}, pick a point of the front, in {place}."
        steps.insert(0, Advice(text))
    name = recommended_name(outcome)
    if outcome.recommendation.word == "nearest miss":
        name = f"Nothing is shown to keep the limits. The nearest miss is {name}"
    use = usage.configuration(outcome, name)
    if portfolio and (size := outcome.study.settings.get("portfolio")):
        use.append(Advice(f"Run it on all {size} cores, each with a seed of its own."))
    elif portfolio:
        use.append(Advice("That is for every instance, since no selector is shown to pay."))
    certainty = [_certainty(outcome, outcome.recommendation), *wording.on_losing_part(outcome)]
    return Overview(outcome, use, [Advice(_gain(outcome))], [*map(Advice, certainty)], steps)


def _of_groups(portfolio: PortfolioOutcome, usage: Usage) -> Overview:
    choices = [f"for {each.name}, {choice_in(each, portfolio)}" for each in portfolio.groups]
    use = [Advice(f"{portfolio.first.label}: {'; '.join(choices)}.")]
    gain, certainty = [], []
    for group in portfolio.groups:
        if not (outcome := group.outcome):
            certainty.append(Advice(f"{group.name}: It has had no test of its own."))
            continue
        figures, finding = wording.plain_figures(outcome), _certainty(outcome)
        if group.recommended is outcome.record.baseline:
            figures = f"none to count on. The common winner: {figures}"
            if outcome.takes_candidate:
                finding = "The common winner's lead differs too much among the instances."
        elif not outcome.takes_candidate:
            finding = f"Not proved on this group{_proof(outcome)}."
        gain.append(Advice(f"{group.name}: {figures}."))
        certainty.append(Advice(f"{group.name}: {finding}"))
    tests = [each.outcome for each in portfolio.groups if each.outcome]
    return Overview(portfolio.first, use, gain, certainty, _steps_for(portfolio, tests, usage))


def _of_members(portfolio: PortfolioOutcome, usage: Usage) -> Overview:
    outcome, members = portfolio.outcome, counted(len(portfolio.members), "configuration")
    assert outcome
    use = f"{portfolio.first.label}, as {members} side by side. Take the best run."
    if portfolio.record.selector:
        use = f"{portfolio.first.label}, with a selector that picks among {members}."
    gain = f"Over {outcome.record.baseline.phrase}: {wording.plain_figures(outcome)}."
    return Overview(
        outcome,
        [Advice(use)],
        [Advice(gain)],
        [Advice(_certainty(outcome, portfolio.recommendation))],
        _steps_for(portfolio, [outcome], usage),
    )


def _steps_for(portfolio: PortfolioOutcome, tests: Sequence[Outcome], usage: Usage) -> list[Advice]:
    """Return how to apply a portfolio, and how to settle any lead that its tests have left open."""
    steps = [usage.selection(portfolio)]
    is_open = any(
        each.verdict.difference < 0 and not (each.takes_candidate or each.evidence.has_no_noise)
        for each in tests
    )
    if is_open:
        steps.append(Advice("A larger test may prove more:", (usage.retest(portfolio.first),)))
    return steps


def _of_comparison(outcomes: Sequence[Outcome], chosen: Outcome, choice: Choice | None) -> Overview:
    baseline = chosen.record.baseline.label
    is_baseline_feasible = chosen.evidence.checks[0].are_kept
    if choice:
        use = f"{choice.best.side.label}."
    elif chosen.takes_candidate:
        use = f"{chosen.label}."
    elif chosen.is_harmful and is_baseline_feasible:
        use = f"{baseline}."
    elif chosen.is_harmful:
        use = "Nothing is shown to keep the limits without a fault."
    elif is_baseline_feasible:
        use = f"Either {baseline} or {chosen.label}."
    else:
        use = f"{chosen.label}, since only it is shown to keep the limits."
    gain = [
        Advice(f"{each.label} against {baseline}: {wording.plain_figures(each)}.")
        for each in outcomes
    ]
    certainty = [Advice(_certainty(each)) for each in outcomes]
    unclear = [each.label for each in outcomes if not (each.takes_candidate or each.is_harmful)]
    steps = []
    if unclear:
        lack = "give more instances" if chosen.evidence.has_no_noise else "raise test_runs"
        steps.append(Advice(f"To find a smaller difference for {joined(unclear)}, {lack}."))
    return Overview(chosen, [Advice(use)], gain, certainty, steps)


def _gain(outcome: SearchOutcome) -> str:
    if not outcome.changes:
        return f"None: the search found nothing to set against {outcome.record.baseline.phrase}."
    figures = wording.plain_figures(outcome)
    if not outcome.takes_candidate:
        return f"None to count on. The best candidate: {figures}."
    text = f"{figures[0].upper()}{figures[1:]}."
    if outcome.evidence.only_challenger_is_feasible:
        text = f"Only it is shown to keep the limits. {text}"
    return " ".join([text, *wording.on_training(outcome)])


def _certainty(outcome: Outcome, recommendation: Recommendation | None = None) -> str:
    """Return what the test has shown of a challenger, in a sentence or two."""
    verdict = outcome.verdict
    challenger = outcome.record.challenger
    is_contender = challenger.role == "contender"
    if verdict.word == "better":
        claim = f"{challenger.phrase} is proved better" if is_contender else "Proved"
        return " ".join([f"{claim}{_proof(outcome)}, {_reach(outcome)}.", *_on_limits(outcome)])
    if recommendation and recommendation.word == "likely better":
        stakes = recommendation.stakes
        chance = f", with a chance of {wording.chance_of(stakes)}" if stakes else ""
        return " ".join([f"Likely better{chance}, but not proved.", *_on_limits(outcome)])
    if of_searches([outcome]) and not outcome.changes:
        return "There was nothing else to test."
    subject = challenger.phrase if is_contender else "The candidate"
    if verdict.word == "worse":
        return f"{subject} is proved worse{_proof(outcome)}, {_reach(outcome)}."
    if not outcome.evidence.checks[1].are_kept:
        return f"{subject} is not shown to keep the limits."
    if faults := list(wording.faults(outcome)):
        finding = "leads" if verdict.objection else "shows no clear difference"
        return " ".join([f"{subject} {finding}.", *faults])
    if not outcome.is_conclusive:
        return "The test had too few runs for a verdict."
    if recommendation and recommendation.fears_outliers:
        return f"{subject} leads, but rare bad runs may outweigh that."
    return f"{subject} shows no clear difference{_proof(outcome)}."


def _proof(outcome: Outcome) -> str:
    """Return the p-value in brackets, where it is what has decided."""
    verdict = outcome.verdict
    if verdict.is_exact or not verdict.is_bounded or outcome.evidence.only_challenger_is_feasible:
        return ""
    return f" ({p_value(verdict.p_value)})"


def _reach(outcome: Outcome) -> str:
    count = len(outcome.paired.instances)
    if outcome.evidence.is_about_new_instances:
        return f"for new instances like the {count:,} that were tested"
    if outcome.evidence.is_drawn:
        return f"for the instances from which the test drew {count:,}"
    return f"for the {outcome.scope} alone"


def _on_limits(outcome: Outcome) -> Iterator[str]:
    if outcome.evidence.checks[1] and not outcome.evidence.only_challenger_is_feasible:
        yield "It keeps the limits."
