"""The streams of seeds that a study draws from."""

from typing import Any, Literal

from swarmtune.tuning.text.fingerprints import fingerprint

Stream = Literal["search", "confirm", "test", "ablation"]
_STREAMS = ("search", "confirm", "test", "ablation")
_STREAM_WIDTH = 2**29  # Four streams stay below 2**31, which any solver can take as a seed.


def stream_of(seed: int) -> str:
    """Return the name of the stream that a seed belongs to."""
    return _STREAMS[seed // _STREAM_WIDTH]


def seed_in(stream: Stream, origin: Any, index: int) -> int:
    """Return a stream's seed with this index.

    Streams never overlap, and no seed comes twice from one `origin`.
    """
    start = int(fingerprint(stream, origin), 16)
    return _STREAMS.index(stream) * _STREAM_WIDTH + (start + index) % _STREAM_WIDTH


def scattered(seed: int) -> int:
    """Map a seed one-to-one to a distant one of its stream.

    A user's generator may give similar numbers for neighbouring seeds.
    """
    start, offset = seed - seed % _STREAM_WIDTH, seed % _STREAM_WIDTH
    for odd in (0x1E3779B1, 0x05EBCA6B):
        offset = (offset ^ offset >> 15) * odd % _STREAM_WIDTH
    return start + offset
