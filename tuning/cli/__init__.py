"""The command line: `arguments` declares it, and a module for each command carries it out."""

import contextlib
import importlib
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from typing import NoReturn

from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.cli.arguments import parse
from swarmtune.tuning.text.libraries import uncollected
from swarmtune.tuning.text.masking import masked

_PATIENCE_SECONDS = 1.5
_GOING_ON = " The finished runs are kept: run the same command again to go on."
_ADVICE = dict.fromkeys(("compare", "reproduce", "retest"), _GOING_ON)
_ADVICE["study"] = f"{_GOING_ON} Add --finish to test the best so far."


def main(words: Sequence[str] | None = None) -> NoReturn:
    words = sys.argv[1:] if words is None else words
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # It was closed.
            setattr(sys, name, io.StringIO())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    interrupted = threading.Event()

    def leave() -> NoReturn:
        advice = _ADVICE.get(words[0], "") if words else ""
        show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""
        os.write(2, f"{show_cursor}Interrupted.{advice}\n".encode())
        _exit(130)

    def interrupt(*signalled: object) -> None:
        if not interrupted.is_set():
            interrupted.set()
            # Libraries swallow the exception at times, and a compiler cannot be stopped.
            threading.Timer(_PATIENCE_SECONDS, leave).start()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    try:
        status = run(words, is_whole_process=True)
    except BaseException:
        if not interrupted.is_set():
            raise
    if interrupted.is_set():
        leave()
    _exit(status)


def run(words: Sequence[str], is_whole_process: bool = False) -> int:
    """Carry out a command, and return its exit status."""
    try:
        arguments = parse(words)
        arguments.started = time.monotonic() - (time.process_time() if is_whole_process else 0)
        if is_whole_process and arguments.command in ("study", "retest", "compare", "report"):
            from swarmtune.tuning.report.tracking.launcher import start_early

            start_early()
        with uncollected() if is_whole_process else contextlib.nullcontext():
            from swarmtune.tuning.text.console import show_warnings

            show_warnings()
            command = importlib.import_module(f"{__name__}.{arguments.command}")
        status = command.run(arguments)
        sys.stdout.flush()
        return int(status or 0)
    except BrokenPipeError:  # The reader, such as `head`, has all it wants.
        return 0
    except (InputError, RunError, OSError, MemoryError) as error:
        message = "out of memory" if isinstance(error, MemoryError) else masked(str(error))
        print("error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def _exit(status: int) -> NoReturn:
    """Everything is on disk by now, so do not wait for a thread that is still compiling."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, RuntimeError):
            stream.flush()
    os._exit(status)
