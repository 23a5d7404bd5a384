"""Changes to an order of elements, in place."""

from typing import Any

from numpy.typing import NDArray

from swarmtune.algorithms.core.compiling import compiled, inlined


@inlined
def swap_blocks(order: NDArray[Any], first: int, second: int, length: int) -> None:
    for offset in range(length):
        order[first + offset], order[second + offset] = (
            order[second + offset],
            order[first + offset],
        )


@compiled
def reverse(order: NDArray[Any], start: int, stop: int) -> None:
    for offset in range((stop - start) // 2):
        swap_blocks(order, start + offset, stop - 1 - offset, 1)


@compiled
def move_block(order: NDArray[Any], source: int, target: int, length: int) -> None:
    """Take out so many elements at `source`, and put them back to begin at `target`."""
    start, stop = min(source, target), max(source, target) + length
    cut = source + length if source < target else source
    reverse(order, start, cut)
    reverse(order, cut, stop)
    reverse(order, start, stop)
