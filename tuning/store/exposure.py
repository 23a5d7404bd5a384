"""Which instances a search has met. No later test may call one of them unseen."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel

from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.case import Case


class Exposure(BaseModel):
    trained: list[str] = []  # Fingerprints and essences; names, where an edit changes the former.
    unseen: list[str] = []  # Fingerprints.

    @classmethod
    def of(cls, instances: Iterable[Any]) -> Self:
        """From their records in a ledger or in an export."""
        found = cls()
        for each in instances:
            alias = getattr(each, "essence", None) or each.name * (each.problem == OWN)
            if each.unseen:
                found.unseen.append(each.fingerprint)
            else:
                found.trained += filter(None, [each.fingerprint, alias])
        return found

    def __or__(self, other: "Exposure") -> "Exposure":
        return Exposure(
            trained=sorted({*self.trained, *other.trained}),
            unseen=sorted({*self.unseen, *other.unseen}),
        )

    def met(self, cases: Iterable[Case]) -> set[str]:
        """The fingerprints of those that were trained on."""
        trained, unseen = set(self.trained), set(self.unseen)
        return {
            case.fingerprint
            for case in cases
            if case.fingerprint in trained
            or (trained & {case.essence, case.name} and case.fingerprint not in unseen)
        }
