"""Groups, a selector or a parallel portfolio, in words and in tables."""

from collections import Counter
from collections.abc import Iterator
from statistics import fmean

from swarmtune.tuning.comparison.outcome import Outcome, changes_between
from swarmtune.tuning.comparison.portfolio import Group, PortfolioOutcome
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.selector import Tree
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.report.wording import chance_of, sentence, tested_figures
from swarmtune.tuning.text.formatting import (
    MISSING,
    assignments,
    counted,
    duration,
    number,
    share,
    spelled,
)


def on_portfolio(portfolio: PortfolioOutcome) -> list[str]:
    """Return a paragraph for each group, or one on the selector or the parallel portfolio."""
    if portfolio.groups:
        return [on_group(each, portfolio) for each in portfolio.groups]
    first, outcome = portfolio.first, portfolio.outcome
    single = "the one tuned configuration" if first.takes_candidate else "the defaults"
    if size := first.study.settings.get("portfolio"):
        taken = f"Run the {size} members of the portfolio side by side, and take the best run."
        otherwise = f"Run {single} on all {size} cores, each with a seed of its own."
    else:
        taken = f"Use the selector, which picks among {len(portfolio.members)} configurations."
        otherwise = f"Use {single} on every instance."
    if not outcome:
        lack = "The training instances suggested nothing better"
        if portfolio.record.is_cut_short:
            lack = "No run finished in time to test anything better"
        return [f"{otherwise} {lack}."]
    parts = [taken if portfolio.is_taken else otherwise]
    if portfolio.is_taken and (stakes := portfolio.recommendation.stakes):
        parts.append(f"It is likely better, with a chance of {chance_of(stakes)}, but not proved.")
    parts.append(sentence(outcome))
    if not portfolio.is_taken and outcome.takes_candidate:
        parts.append("But its lead differs too much among the instances to count on.")
    if portfolio.record.selector:
        parts.append(_on_features_time(outcome))
    return [" ".join(parts)]


def on_group(group: Group, portfolio: PortfolioOutcome) -> str:
    text = f"For {group.name}, use {choice_in(group, portfolio)}."
    if not group.outcome:
        return f"{text} It has had no test of its own."
    text += f" {sentence(group.outcome)}"
    if group.single and group.has_own:
        text += f" Against the common winner: {tested_figures(group.single)}."
    elif group.single:
        figures = tested_figures(group.single)
        text += f" Parameters of its own are not shown to pay on new instances: {figures}."
    elif portfolio.record.is_cut_short:
        text += " The time may have been too short to test parameters of its own."
    return text


def choice_in(group: Group, portfolio: PortfolioOutcome) -> str:
    """Name what a group is to use."""
    if group.has_own:
        return "its own parameters"
    is_default = group.recommended.parameters == portfolio.first.record.baseline.parameters
    return "the defaults" if is_default else "the common winner"


def groups_table(portfolio: PortfolioOutcome) -> Table:
    """Return each group's means on its unseen instances."""
    presentation, rows = portfolio.first.presentation, []
    for group in portfolio.groups:
        means = [MISSING] * 3
        if group.common:
            means[:2] = map(presentation.known_mean, group.common.paired.summaries)
        if group.own:
            means[2] = presentation.known_mean(group.own.paired.summaries[1])
        verdict = group.outcome.verdict.word if group.outcome else MISSING
        scope = group.common.scope if group.common else MISSING
        rows.append([group.name, scope, choice_in(group, portfolio), verdict, *means])
    headings = ["group", "tested on", "use", "verdict", "defaults", "common winner", "own winner"]
    return Table(f"The groups, by {presentation.known_name}", headings, rows, numbers_from=4)


def members_table(portfolio: PortfolioOutcome) -> Table | None:
    """Return the exported configurations, in the parameters where any is off the defaults."""
    members, default = portfolio.members, portfolio.first.record.baseline.parameters
    changed = (changes_between(default, each.arm.parameters) for each in members)
    names = dict.fromkeys(name for own in changed for name in own)
    if not (portfolio.is_taken or (portfolio.groups and names)):
        return None
    columns = [default, *(each.arm.parameters for each in members)]
    rows = [[name, *(spelled(own.get(name)) for own in columns)] for name in names]
    if portfolio.outcome:
        what = "instances that get it" if portfolio.record.selector else "pairs that it wins"
        rows.insert(0, [f"({what})", "", *map(share, _shares(portfolio, portfolio.outcome))])
    headings = ["parameter", "default", *(each.name for each in members)]
    return Table("The exported configurations", headings, rows)


def members_lines(portfolio: PortfolioOutcome) -> list[str]:
    """Return each exported configuration on a line, unless all are the single one."""
    single = portfolio.first.recommended.parameters
    if all(each.arm.parameters == single for each in portfolio.members):
        return []
    return [f"{each.name}: {assignments(each.arm.parameters)}" for each in portfolio.members]


def selected_members(portfolio: PortfolioOutcome) -> list[tuple[InstanceRecord, int]]:
    """Return each of the study's instances, with the place of the member that it gets."""
    selector = portfolio.record.selector
    assert selector
    return [
        (each, selector.member_for(each.features.values))
        for each in portfolio.first.study.instances
    ]


def selector_in_words(portfolio: PortfolioOutcome) -> list[str]:
    """Return a sentence on an exported selector, and then the lines of its tree."""
    selector, outline = portfolio.record.selector, portfolio.record.outline
    if not (selector and outline and portfolio.is_taken):
        return []
    opening = "The selector is this rule:"
    if len(selector.trees) > 1:
        picks = selected_members(portfolio)
        same = sum(_least(outline.regrets_of(each.features.values)) == at for each, at in picks)
        opening = (
            f"The selector is a forest of {len(selector.trees)} trees. This rule is only its "
            f"outline, and agrees with it on {same:,} of the {counted(len(picks), 'instance')}:"
        )
    return [opening, *_lines_of(outline, 0)]


def _lines_of(tree: Tree, node: int) -> list[str]:
    if node >= len(tree.features):
        return [f"use {_least(tree.regrets[node - len(tree.features)]) + 1}"]
    below, above = _lines_of(tree, tree.below[node]), _lines_of(tree, tree.above[node])
    if below == above:
        return below
    condition = f"if {tree.features[node]} <= {spelled(tree.thresholds[node])}:"
    if len(above) > 1:
        return [condition, *_indented(below), f"el{above[0]}", *above[1:]]
    return [condition, *_indented(below), "else:", *_indented(above)]


def _indented(lines: list[str]) -> Iterator[str]:
    return (f"    {line}" for line in lines)


def _least(regrets: list[float]) -> int:
    return regrets.index(min(regrets))


def _shares(portfolio: PortfolioOutcome, outcome: Outcome) -> list[float]:
    """Return each member's share of the instances that it gets, or of the pairs that it wins."""
    side = outcome.record.challenger
    if portfolio.record.selector:
        counts = Counter(at for _, at in selected_members(portfolio))
    else:
        places = {run.key: at for at, member in enumerate(side.members) for run in member.runs}
        counts = Counter(places[run.key] for run in side.runs if not run.has_failed)
    return [counts[at] / max(counts.total(), 1) for at in range(len(side.members))]


def _on_features_time(outcome: Outcome) -> str:
    features = [each.features for each in outcome.paired.instances]
    taken = fmean(each.time for each in features)
    if not taken:
        return "The features were given with no time, so none is charged."
    charged = "is charged" if outcome.measure.has_speed_up else "the measure does not count"
    shown = duration(taken) if features[0].is_measured else number(taken)
    return f"The features take {shown}, which {charged}."
