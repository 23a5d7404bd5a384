"""Starts helper processes, and carries pickled messages to and from them.

`multiprocessing.connection` would do, but it adds 7 ms to each helper's start, and takes three
times as long for a message.
"""

import os
import pickle
import select
import socket
import sys
from pathlib import Path
from typing import Any

import swarmtune

Message = dict[str, Any]

_LENGTH_BYTES = 8
# Our folder is on the path only for our own import, so that it hides no module of the user's.
# The flag -B is meant for the user's modules: ours would be compiled anew at each start.
_BOOTSTRAP = """import os, sys
sys.dont_write_bytecode = bool(os.environ.get("PYTHONDONTWRITEBYTECODE"))
sys.path.insert(0, sys.argv[1])
import swarmtune
del sys.path[0]
from swarmtune.tuning.processes.{module} import serve
sys.dont_write_bytecode = bool(sys.flags.dont_write_bytecode)
serve(int(sys.argv[2]))"""


def helper_command(module: str, channel: "Channel", flags: str) -> list[str]:
    """Return the command that calls a module's `serve` with the descriptor of a channel.

    Args:
        module: Its name within this package.
        channel: The helper's end, which the new process must inherit.
        flags: Python's own options, as one word.
    """
    home = Path(swarmtune.__file__).parents[1]
    code = _BOOTSTRAP.format(module=module)
    return [sys.executable, flags, "-c", code, str(home), str(channel.fileno())]


class Channel:
    """One end of a socket. Requests and replies alternate, so none ever waits in the buffer."""

    def __init__(self, descriptor: int) -> None:
        os.set_inheritable(descriptor, False)
        os.set_blocking(descriptor, True)  # A script may have changed the default for sockets.
        self._file = os.fdopen(descriptor, "rb")

    @classmethod
    def pair(cls) -> tuple["Channel", "Channel"]:
        first, second = socket.socketpair()
        return cls(first.detach()), cls(second.detach())

    def fileno(self) -> int:
        return self._file.fileno()

    def send(self, message: object) -> None:
        pickled = pickle.dumps(message)
        unsent = memoryview(len(pickled).to_bytes(_LENGTH_BYTES) + pickled)
        while unsent:
            unsent = unsent[os.write(self.fileno(), unsent) :]

    def receive(self) -> Any:
        """Wait for the next message. Raises `EOFError` if the other end closes first."""
        length = int.from_bytes(self._read(_LENGTH_BYTES))
        return pickle.loads(self._read(length))

    def is_ready(self, seconds: float = 0) -> bool:
        """Wait up to `seconds`, and say whether a message has come or the other end has closed."""
        poll = select.poll()
        poll.register(self._file, select.POLLIN)
        return bool(poll.poll(1000 * seconds))

    def close(self) -> None:
        self._file.close()

    def _read(self, length: int) -> bytes:
        content = self._file.read(length)
        if len(content) < length:
            raise EOFError
        return content
