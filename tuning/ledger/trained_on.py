"""Which instances a search has met. No later test may call one of them unseen."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel

from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.text.masking import MASK


class TrainedOn(BaseModel):
    marks: list[str] = []  # Fingerprints and content hashes; names, where an edit changes those.

    @classmethod
    def of(cls, instances: Iterable[Any]) -> Self:
        """Collect the training instances among the records of a ledger or of an export."""
        marks = set()
        for each in instances:
            if each.unseen:
                continue
            marks.add(each.fingerprint)
            if each.essence:
                marks.add(each.essence)
            # With a new password or new code, it is no new instance.
            if MASK in each.name or (each.problem == OWN and not each.essence):
                marks.add(each.name)
        return cls(marks=sorted(marks - {""}))

    def __or__(self, other: "TrainedOn") -> "TrainedOn":
        return TrainedOn(marks=sorted({*self.marks, *other.marks}))

    def among(self, instances: Iterable[Instance]) -> set[str]:
        """Return the fingerprints of those instances that were trained on."""
        marks = set(self.marks)
        return {
            instance.fingerprint
            for instance in instances
            if marks & {instance.fingerprint, instance.content_hash, instance.name}
        }
