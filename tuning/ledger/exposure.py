"""Which instances a search has met. No later test may call one of them unseen."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel

from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.text.masking import MASK


class Exposure(BaseModel):
    marks: list[str] = []  # Fingerprints and essences; names, where an edit changes the former.

    @classmethod
    def of(cls, instances: Iterable[Any]) -> Self:
        """From their records in a ledger or in an export."""
        marks = set()
        for each in instances:
            alias = getattr(each, "essence", None) or each.name * (each.problem == OWN)
            marks |= set() if each.unseen else {each.fingerprint, alias}
            if MASK in each.name and not each.unseen:  # With a new password it is no new instance.
                marks.add(each.name)
        return cls(marks=sorted(marks - {""}))

    def __or__(self, other: "Exposure") -> "Exposure":
        return Exposure(marks=sorted({*self.marks, *other.marks}))

    def met(self, instances: Iterable[Instance]) -> set[str]:
        """The fingerprints of those that were trained on."""
        marks = set(self.marks)
        return {
            instance.fingerprint
            for instance in instances
            if marks & {instance.fingerprint, instance.content_hash, instance.name}
        }
