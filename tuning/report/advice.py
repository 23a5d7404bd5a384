"""How a user might go on from a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.ledger.importance import Edge
from swarmtune.tuning.text.formatting import joined

# Of the gain so far. See "An account of the winner" in docs/benchmarks.md.
_LITTLE_ROOM, _MUCH_ROOM = 0.015, 0.04


class Advice(NamedTuple):
    text: str
    lines: tuple[str, ...] = ()  # To paste.


def advice_on(outcome: SearchOutcome) -> Iterator[Advice]:
    importance = outcome.search.importance
    if not importance:
        return
    is_better = outcome.verdict.word == "better"
    if is_better and importance.edges:
        yield _on_edges(importance.edges, outcome.target.traits.is_published)
    if not is_better and not importance.responses:
        yield Advice("No parameter has a clear effect in these runs. A small one would need more.")
    elif not is_better:
        matter = joined([each.parameter for each in importance.responses])
        yield Advice(f"The runs show an effect of {matter}, so more of them may yet find a gain.")
    elif importance.room is None or importance.room > _MUCH_ROOM:
        yield Advice("More runs are likely to help: the best values are still in doubt.")
    elif importance.room > _LITTLE_ROOM:
        yield Advice("More runs may help a little.")
    else:
        yield Advice("More runs are unlikely to help much within these ranges.")


def _on_edges(edges: list[Edge], are_limits_known: bool) -> Advice:
    where = "are at or near an end of their ranges"
    if len(edges) == 1:
        where = f"is at or near {'the top' if edges[0].is_high else 'the bottom'} of its range"
    names = joined([each.parameter for each in edges])
    allowed = "" if are_limits_known else ", if the solver allows it"
    return Advice(
        f"In the winner, {names} {where}. To search further{allowed}:",
        tuple(each.line for each in edges),
    )
