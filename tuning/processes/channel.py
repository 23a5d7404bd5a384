"""Messages between a study, its supervisors and their templates.

`multiprocessing` has the like, but takes longer to import, and thrice as long for each message.
"""

import os
import pickle
import select
import socket
from typing import Any

_LENGTH_BYTES = 8


class Channel:
    """One end of a socket. Questions and answers alternate, so none ever waits in the buffer."""

    def __init__(self, descriptor: int) -> None:
        self._file = os.fdopen(descriptor, "rb")

    @classmethod
    def pair(cls) -> tuple["Channel", "Channel"]:
        first, second = (cls(end.detach()) for end in socket.socketpair())
        for end in (first, second):  # Whatever the script has made the default for sockets.
            os.set_blocking(end.fileno(), True)
        return first, second

    def fileno(self) -> int:
        return self._file.fileno()

    def send(self, message: object) -> None:
        pickled = pickle.dumps(message)
        unsent = memoryview(len(pickled).to_bytes(_LENGTH_BYTES) + pickled)
        while unsent:
            unsent = unsent[os.write(self.fileno(), unsent) :]

    def receive(self) -> Any:
        return pickle.loads(self._read(int.from_bytes(self._read(_LENGTH_BYTES))))

    def is_ready(self, seconds: float = 0) -> bool:
        """Whether a message comes within that time, or the other end closes."""
        poll = select.poll()
        poll.register(self._file, select.POLLIN)
        return bool(poll.poll(1000 * seconds))

    def close(self) -> None:
        self._file.close()

    def _read(self, length: int) -> bytes:
        if len(content := self._file.read(length)) < length:
            raise EOFError
        return content
