"""The stages of a study with `groups`, `features` or a `portfolio`: more searches, and tests."""

import importlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.outcome import calibrate, outcomes_of
from swarmtune.tuning.comparison.portfolio_tests import Question, against, tested
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import (
    Arm,
    ComparisonRecord,
    Finalist,
    MemberSearch,
    PortfolioRecord,
    SearchRecord,
    Trial,
)
from swarmtune.tuning.lifecycle.searching import Searched, search
from swarmtune.tuning.objectives.scoring.tail_risk import Tail
from swarmtune.tuning.scenario.identity import open_record
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import SAMPLERS
from swarmtune.tuning.scenario.source_study import SourceStudy
from swarmtune.tuning.search.candidates import Candidates
from swarmtune.tuning.search.sampling.observations import remembered
from swarmtune.tuning.search.search import OnTrial
from swarmtune.tuning.search.selection import (
    greedy_portfolio,
    learned_selector,
    outline_of,
    restricted,
)
from swarmtune.tuning.search.transfer import MOST_TRIALS


class PortfolioSearch:
    """Goes on from a search for one configuration, with as many runs again."""

    def __init__(self, evaluator: Evaluator, scenario: Scenario, first: Searched) -> None:
        assert scenario.portfolio_kind
        self._evaluator, self._scenario, self._first = evaluator, scenario, first
        self._params, runs = scenario.params.portfolio, scenario.settings.max_runs
        self._record = PortfolioRecord(label=scenario.label, kind=scenario.portfolio_kind)
        self._parts = scenario.groups or self._hydras_parts()
        self._runs_a_search = int(self._params.search_share * runs / len(self._parts))
        self._winners: dict[str, Values] = {}
        if scenario.settings.features:  # Now, or it would take the time of the selector's test.
            importlib.import_module("sklearn.ensemble")
        evaluator.begin("confirm", scenario)
        self._candidates = Candidates(evaluator, first.stage, first.history)

    def run(self, on_trial: OnTrial) -> Task[Trial]:
        """Find and measure further configurations, and return the best single one of all.

        Or a selector might win only because one of its members is better everywhere.
        """
        evaluator, candidates = self._evaluator, self._candidates
        runs, columns = self._scenario.settings.max_runs, len(self._parts) + 2
        yield from candidates.add(self._first.winner.parameters)
        yield from candidates.add(self._scenario.default)
        share = 1 - self._params.search_share
        yield from candidates.extend(max(int(share * runs / columns), 1), 2 * share / columns)
        for done, part in enumerate(self._parts):
            if scenario := self._scenario_for(part):
                # One part of the time is for measuring the winners.
                evaluator.begin_part("search", scenario, len(self._parts) - done + 1)
                self._winners[part] = yield from self._searched(scenario, on_trial)
                yield from candidates.add(self._winners[part])
        if not self._scenario.groups:  # A selector learns from what the searches have left.
            searched = (each for part in self._record.searches for each in part.trials)
            left = runs - candidates.runs - sum(len(each.runs) for each in searched)
            yield from candidates.extend(left // candidates.width)
        return candidates.best_single() or self._first.winner

    def tested(
        self, search: SearchRecord, first: ComparisonRecord, tail: Tail | None
    ) -> Task[PortfolioRecord]:
        """Test what has been found, once the `first` test has run the best single configuration."""
        if self._scenario.groups:
            questions = list(self._about_groups(first))
        else:
            questions = self._about_members(search, first)
        self._record.tests = yield from tested(
            self._evaluator, self._scenario, questions, search.trials, tail, self._record.selector
        )
        self._record.is_cut_short = len(self._record.tests) < len(questions)
        return self._record

    def _hydras_parts(self) -> list[str]:
        settings, (fewest, most) = self._scenario.settings, self._params.searches
        wanted = max(settings.max_runs // self._params.runs_per_search, fewest)
        count = min(max(wanted, (settings.portfolio or 1) - 1), most)
        return [f"search{number}" for number in range(2, count + 2)]

    def _scenario_for(self, part: str) -> Scenario | None:
        """Return the scenario of a further search, which starts with the first one's runs.

        There is none if no run has finished on its instances.
        """
        scenario, first = self._scenario, self._first
        if scenario.groups:
            scenario = replace(scenario.of_group(part), starts=[first.winner.parameters])
        else:
            best = self._candidates.best_runs()
            measured = [each for each in self._candidates.instances if each.fingerprint in best]
            scenario = replace(scenario, training=measured, starts=(), portfolio_runs=best)
        own = {instance.fingerprint for instance in scenario.training}
        arms = [
            Arm(parameters=each.parameters, runs=[run for run in each.runs if run.instance in own])
            for each in first.trials
        ]
        kept = np.sort(remembered(np.array([len(arm.runs) for arm in arms]), MOST_TRIALS))
        if not any(run.has_finished for at in kept for run in arms[at].runs):
            return None
        scenario = scenario.sized(self._runs_a_search)
        settings = scenario.settings.model_copy(update={"sampler": SAMPLERS[0]})
        source = SourceStudy(f"{scenario.origin} {part}", [arms[at] for at in kept])
        return replace(scenario, settings=settings, make_sampler=None, source=source, part=part)

    def _searched(self, scenario: Scenario, on_trial: OnTrial) -> Task[Values]:
        """Return a further search's winner, and record its trials with the runs that are new."""
        earlier = {run.key for trial in self._first.trials for run in trial.runs}

        def with_new_runs(trial: Trial) -> Trial:
            runs = [run for run in trial.runs if run.key not in earlier]
            return trial.model_copy(update={"runs": runs})

        def on_own_trial(scenario: Scenario, trial: Trial) -> None:
            if (trial := with_new_runs(trial)).runs:
                on_trial(scenario, trial)

        found = yield from search(self._evaluator, on_own_trial)
        trials = [each for each in map(with_new_runs, found.trials) if each.runs]
        self._record.searches.append(MemberSearch(label=scenario.label, trials=trials))
        return found.winner.parameters

    def _about_groups(self, first: ComparisonRecord) -> Iterator[Question]:
        sound = [each.parameters for each in self._candidates.finalists]
        default = first.baseline.model_copy(update={"runs": []})
        common = against(first.challenger, "the common winner", "contender")
        for group in self._scenario.groups:
            if not self._scenario.of_group(group).unseen:  # A warm start may have met them all.
                continue
            yield Question(group, "common", default, common)
            winner = self._winners.get(group, default.parameters)
            own = against(first.challenger, f"the winner for {group}", "contender")
            own.parameters = self._scenario.target.tidy(winner)
            if winner in sound and own.parameters not in (default.parameters, common.parameters):
                yield Question(group, "single", against(common, common.label, "baseline"), own)
                yield Question(group, "own", default, own)

    def _about_members(self, search: SearchRecord, first: ComparisonRecord) -> list[Question]:
        """Return the test of a selector or a parallel portfolio, unless the runs suggest none."""
        scenario, size = self._scenario, self._scenario.settings.portfolio
        study = open_record([scenario])
        study.searches, study.comparisons = [search], [first]
        calibrate(study)
        (outcome,) = outcomes_of(study, scenario.params)
        single = outcome.sides[outcome.takes_candidate]
        number = search.winner if outcome.takes_candidate else 0
        finalists = sorted(self._candidates.finalists, key=lambda each: each.trial != number)
        if not (finalists and finalists[0].trial == number):
            return []
        chosen = self._in_parallel(finalists, size) if size else self._selected(finalists)
        if not any(chosen):
            return []
        name = "the best single configuration" if number else "the defaults"
        baseline = against(single, f"{size} seeds of {name}" if size else name, "baseline")
        baseline.members = [Arm(parameters=single.parameters) for _ in range(size or 0)]
        challenger = against(single, "the portfolio" if size else "the selector", "contender")
        challenger.members = [
            Arm(parameters=scenario.target.tidy(finalists[at].parameters)) for at in chosen
        ]
        challenger.is_selected = not size
        return [Question("", "single", baseline, challenger)]

    def _in_parallel(self, finalists: list[Finalist], size: int) -> list[int]:
        """Return the members' places. Cores that no other would earn repeat the first ones."""
        scores = self._candidates.scores(finalists)
        return np.resize(greedy_portfolio(np.vstack([*scores.values()]), size), size).tolist()

    def _selected(self, finalists: list[Finalist]) -> list[int]:
        """Learn a selector, and return the places of the members that it picks."""
        scores = self._candidates.scores(finalists)
        features = {each.fingerprint: each.features.values for each in self._scenario.training}
        means = np.array([own.mean(axis=0) for own in scores.values()])
        learned = learned_selector([features[key] for key in scores], means, self._params)
        if not learned:
            return []
        members, selector = learned
        picked = sorted(set(map(selector.member_for, features.values())))
        if len(picked) < 2:
            return []
        self._record.selector = restricted(selector, picked)
        self._record.outline = outline_of(self._record.selector, [*features.values()], self._params)
        return [members[at] for at in picked]
