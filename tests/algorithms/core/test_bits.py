from hypothesis import given
from hypothesis import strategies as st

from swarmtune.algorithms.core.bits import count_set, find_set, pack, splice, unpack

SIZE = 150
subsets = st.sets(st.integers(0, SIZE - 1))


@given(subsets)
def test_bits_are_counted_and_found(chosen):
    bits = pack(chosen, SIZE)
    assert unpack(bits) == [find_set(bits, rank) for rank in range(count_set(bits))]
    assert unpack(bits) == sorted(chosen)


@given(subsets, subsets, st.integers(0, SIZE), st.integers(0, SIZE), st.booleans())
def test_a_splice_takes_a_segment_or_the_rest(own, other, start, stop, inside):
    bits = pack(own, SIZE)
    splice(bits, pack(other, SIZE), start, stop, inside)
    taken = {index for index in range(SIZE) if (start <= index < stop) == inside}
    assert set(unpack(bits)) == (own - taken) | (other & taken)
