"""Draws the unseen instances, so that each family of instances is on both sides of the split."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.text.fingerprints import fingerprint

_ONE_IN = 3
_LEADING_DIGITS = 4


class _Trait(NamedTuple):
    """Something that the instances of a family have in common."""

    what: tuple[object, ...]
    is_certain: bool = False  # A word or a number may be shared by chance.


def draw_unseen(instances: list[Instance], seed: int) -> set[str]:
    """Return the contents to keep unseen: a third, or more if there are many small families.

    The order of the instances plays no part.
    """
    traits: dict[str, dict[_Trait, None]] = defaultdict(dict)
    shuffled = sorted(instances, key=lambda each: (fingerprint(seed, each.content), each.name))
    for instance in shuffled:
        traits[instance.content] |= dict.fromkeys(_traits_of(instance))
    members = defaultdict(list)
    for content, own in traits.items():
        for trait in own:
            members[trait].append(content)
    sizes = {trait: len(each) for trait, each in members.items() if 1 < len(each) < len(traits)}
    families = {content: [each for each in own if each in sizes] for content, own in traits.items()}
    wanted = len(traits) // _ONE_IN
    unseen: set[str] = set()
    drawn: Counter[_Trait] = Counter()

    def has_room(content: str, most: dict[_Trait, int]) -> bool:
        is_full = any(drawn[each] >= most[each] for each in families[content] if each in most)
        return not (is_full or content in unseen)

    def shortfall(content: str) -> float:
        return math.fsum(1 / _ONE_IN - drawn[each] / sizes[each] for each in families[content])

    def take(content: str) -> None:
        unseen.add(content)
        drawn.update(families[content])

    # First comes one of each family, since chance alone often misses a small one.
    all_but_one = {family: size - 1 for family, size in sizes.items()}
    certain = {family: most for family, most in all_but_one.items() if family.is_certain}
    for family in sorted(sizes, key=lambda family: (not family.is_certain, -sizes[family])):
        if drawn[family] or (len(unseen) >= wanted and not family.is_certain):
            continue
        free = [content for content in members[family] if has_room(content, all_but_one)]
        if family.is_certain and not free:
            free = [content for content in members[family] if has_room(content, certain)]
        if free:
            take(max(free, key=shortfall))

    # A family gets more than its share of the rest only if no other has room.
    rounded_down = {family: size // _ONE_IN for family, size in sizes.items()}
    rounded_up = {family: math.ceil(size / _ONE_IN) for family, size in sizes.items()}
    for most in (rounded_down, rounded_up, all_but_one):
        for content in traits:
            if len(unseen) < wanted and has_room(content, most):
                take(content)
    return unseen


def _traits_of(instance: Instance) -> Iterator[_Trait]:
    """Yield all that might mark an instance's family: its folders, its size, parts of its name."""
    # An object without a name is called after its place in the list, as in "instance 7".
    name = re.sub(r" \d+$", "", instance.name.lower())
    yield _Trait(("group", instance.group), is_certain=True)
    folders = list(instance.path.absolute().parents) if instance.path else []
    for folder in folders:
        yield _Trait(("folder", folder), is_certain=True)
    yield _Trait(("pattern", *folders[:1], re.sub(r"\d+", "#", name)), is_certain=True)
    yield _Trait(("size", instance.data.size))
    for word in re.findall(r"[^\W\d_]+", name):
        yield _Trait(("word", word))
    # A number's first digits often tell a class: cap71 from cap131, and c101 from c201.
    for place, (letters, digits) in enumerate(re.findall(r"([^\W\d_]*)(\d+)", name)):
        yield _Trait(("number", place, letters, digits))
        for count in range(min(len(digits), _LEADING_DIGITS)):
            yield _Trait(("digits", place, letters, len(digits), digits[:count]))
