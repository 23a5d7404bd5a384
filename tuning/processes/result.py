"""What a supervisor reports of one run."""

import hashlib
import math
import signal
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from swarmtune.tuning.text.masking import masked

_SHOWN_LINES = 20
_LONGEST_ANSWER = 80
_ADVICE = {
    "Permission denied": "; is the program executable (chmod +x)?",
    "Exec format error": "; was it built for another kind of machine?",
    "No such file or directory": (
        "; a program in the folder is written ./program, and a script's #! line must name an "
        "installed program and have no Windows line end"
    ),
}


class ProcessResult(NamedTuple):
    """The facts of one run of a program or a function, before a target interprets them."""

    # What it printed or wrote.
    out: str = ""  # The end of its standard output.
    errors: str = ""  # The end of its standard error.
    written: str | None = None  # The end of its cost file, if it wrote that.
    found: Mapping[str, str] = {}  # Each pattern's last match in the streams.
    found_written: Mapping[str, str] = {}  # Each pattern's last match in the cost file.
    progress: Sequence[tuple[float, float]] = ()  # Efforts and costs, printed or returned.
    is_cut: bool = False  # `out` lacks the start of the output.

    # How it ended.
    unstarted: str | None = None  # Why its process did not start.
    late: bool = False  # It was ended at its timeout.
    is_capped: bool = False  # It was ended at the cap on its CPU time.
    is_too_large: bool = False  # It exceeded its memory limit.
    status: int | None = None  # The exit status, if its process has ended.
    cpu_seconds: float = 0.0
    peak_bytes: float = 0.0  # Of resident memory, in its largest process.
    seconds: float = 0.0  # By the clock.
    elapsed: float | None = None  # For a timed run, what `seconds` would be on an idle machine.

    # What a function returned.
    has_returned: bool = False
    cost: float | None = None
    time: float | None = None  # The time or the work that a timed run reports.
    answer: float | str | None = None  # The answer of a timed run.
    metrics: Mapping[str, float] = {}  # Its further numbers.
    failure: str | None = None  # What it raised, or why its result is of no use.
    is_bare_number: bool = False  # Its `time` came as a plain number, without that key.
    takes_cutoff: bool = False  # The function has a parameter `cutoff`.
    trial: Mapping[str, Any] | None = None  # What it did with its trial, if it takes one.
    remarks: Sequence[str] = ()  # Warnings, each of which continues the solver's name.

    # Which files it used.
    is_traced: bool = False  # Otherwise only the files that its command names are known.
    inputs: Sequence[str] = ()  # Read and left unchanged. A supervisor reports each only once.
    outputs: Sequence[str] = ()  # Written and left behind.
    scratch: Sequence[str] = ()  # Both written and read.
    contested: Sequence[str] = ()  # Those for which it had to wait.

    @property
    def exit_status(self) -> str:
        """Return the exit status as a text, with the name of any signal that killed it."""
        if self.status is None:
            return "none"
        try:
            return f"{self.status} (killed by {signal.Signals(-self.status).name})"
        except ValueError:
            return str(self.status)

    @property
    def output(self) -> dict[str, str]:
        """Return the last lines of each stream, for a report of the failure."""
        return {"output": end_of(self.out) or "(none)", "errors": end_of(self.errors)}

    def ending(self, timeout: float | None) -> str:
        """Say in one line how the process ended, given the `timeout` that it had."""
        if self.unstarted:
            return f"cannot start it: {self.unstarted}{_ADVICE.get(self.unstarted, '')}"
        if self.is_too_large:
            return "it needed more memory than memory_limit"
        if self.late:
            return f"timed out after {timeout:g} s"
        last_line = (self.errors.strip() or self.out.strip()).rpartition("\n")[2]
        if not last_line:
            return f"exit status {self.exit_status}"
        return f"exit status {self.exit_status}: {masked(last_line)[-200:]}"


def answer_from(found: float | str) -> float | str:
    """Convert a solver's answer to a short form that holds no secret and equals itself."""
    if isinstance(found, float):
        return found if math.isfinite(found) else str(found)
    shown = masked(found[:2000])
    if shown == found and len(found) <= _LONGEST_ANSWER:
        return found
    digest = hashlib.sha256(found.encode(errors="replace")).hexdigest()[:12]
    return f"{shown[: _LONGEST_ANSWER // 2]}... ({digest})"


def end_of(output: str) -> str:
    """Return the last lines of an output, shortened and with their secrets masked."""
    lines = output.rstrip().splitlines()
    shown = [masked(line).expandtabs()[-300:] for line in lines[-_SHOWN_LINES:]]
    if len(lines) > _SHOWN_LINES:
        shown.insert(0, "...")
    return "\n".join(shown)
