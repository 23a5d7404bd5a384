"""How a user might go on from a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

from swarmtune.tuning.comparison.outcome import Outcome
from swarmtune.tuning.text.formatting import joined

# Of the gain so far. See "An account of the winner" in docs/benchmarks.md.
_LITTLE_ROOM, _MUCH_ROOM = 0.015, 0.04


class Advice(NamedTuple):
    text: str
    lines: tuple[str, ...] = ()  # To paste.


def advice_on(outcome: Outcome) -> Iterator[Advice]:
    if not (account := outcome.record.account):
        return
    is_better = outcome.verdict.word == "better"
    if is_better and (edges := account.edges):
        names = joined([each.parameter for each in edges])
        end = "the top" if edges[0].is_high else "the bottom"
        where = (
            "are at or near an end of their ranges"
            if edges[1:]
            else f"is at or near {end} of its range"
        )
        allowed = "" if outcome.target.is_published else ", if the solver allows it"
        yield Advice(
            f"In the winner, {names} {where}. To search further{allowed}:",
            tuple(each.line for each in edges),
        )
    if not is_better and not account.responses:
        yield Advice("No parameter has a clear effect in these runs. A small one would need more.")
    elif not is_better:
        matter = joined([each.parameter for each in account.responses])
        yield Advice(f"The runs show an effect of {matter}, so more of them may yet find a gain.")
    elif account.room is None or account.room > _MUCH_ROOM:
        yield Advice("More runs are likely to help: the best values are still in doubt.")
    elif account.room > _LITTLE_ROOM:
        yield Advice("More runs may help a little.")
    else:
        yield Advice("More runs are unlikely to help much within these ranges.")
