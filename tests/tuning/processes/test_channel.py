import contextlib
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from swarmtune.tuning.processes.channel import Channel


def test_a_message_larger_than_the_socket_arrives_whole_and_half_a_one_does_not():
    socket.setdefaulttimeout(0.001)  # As a user's script may.
    try:
        ours, theirs = Channel.pair()
    finally:
        socket.setdefaulttimeout(None)
    message = {"arguments": os.urandom(5_000_000)}
    with contextlib.closing(ours), ThreadPoolExecutor(1) as sender:
        with contextlib.closing(theirs):
            assert not ours.is_ready()
            sender.submit(theirs.send, message)
            assert ours.receive() == message
            os.write(theirs.fileno(), (100).to_bytes(8) + b"cut short")
        assert ours.is_ready()
        with pytest.raises(EOFError):
            ours.receive()
