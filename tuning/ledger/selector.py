"""A selector as plain data: regression trees that pick a portfolio's member by features."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from swarmtune.tuning.text.documents import Schema


class Tree(Schema):
    """A binary tree whose nodes are numbered from its root, the branches before the leaves."""

    # For each branch. An instance goes `below` if its feature is at most the threshold.
    features: list[str] = []
    thresholds: list[float] = []
    below: list[int] = []
    above: list[int] = []
    regrets: list[list[float]]  # For each leaf, each member's. Only their order has a meaning.

    @model_validator(mode="after")
    def _leads_to_leaves(self) -> Self:
        branches = len(self.features)
        counts = {len(each) for each in (self.thresholds, self.below, self.above)}
        if counts != {branches} or len(self.regrets) != branches + 1:
            raise ValueError("a tree needs one of everything for each branch, and one leaf more")
        for number, children in enumerate(zip(self.below, self.above, strict=True)):
            if not all(number < child <= 2 * branches for child in children):
                raise ValueError(f"the branch {number} of a tree must lead to later nodes")
        return self

    def regrets_of(self, features: Mapping[str, float]) -> list[float]:
        """Return the members' regrets in the leaf to which these features lead."""
        node = 0
        while node < len(self.features):
            is_below = features[self.features[node]] <= self.thresholds[node]
            node = self.below[node] if is_below else self.above[node]
        return self.regrets[node - len(self.features)]


class Selector(Schema):
    """Picks the member whose regret, summed over its trees, is the least."""

    trees: list[Tree] = Field(min_length=1)

    @property
    def features(self) -> list[str]:
        """List the features that it asks for."""
        return list(dict.fromkeys(name for tree in self.trees for name in tree.features))

    @property
    def widths(self) -> set[int]:
        """Return the numbers of members that its leaves have."""
        return {len(leaf) for tree in self.trees for leaf in tree.regrets}

    def member_for(self, features: Mapping[str, float]) -> int:
        """Return the number of the member to run. Among equal ones, that is the first."""
        leaves = (tree.regrets_of(features) for tree in self.trees)
        totals = [sum(each) for each in zip(*leaves, strict=True)]
        return totals.index(min(totals))
