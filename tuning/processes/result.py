"""What a supervisor says of one run."""

import contextlib
import hashlib
import math
import signal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from swarmtune.tuning.text.masking import masked

TOO_LARGE = "it needed more memory than memory_limit"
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


@dataclass(frozen=True)
class ProcessResult:
    out: str = ""  # The end of its standard output,
    errors: str = ""
    written: str | None = None  # and of the file for its cost, if it wrote that.
    found: Mapping[str, str] = field(default_factory=dict)  # Each pattern's last match,
    found_written: Mapping[str, str] = field(default_factory=dict)  # and that in the file.
    progress: Sequence[tuple[float, float]] = ()  # Efforts and costs, printed or returned.
    is_cut: bool = False
    trouble: str | None = None  # With our files for it, and so no fault of the solver's.
    unstarted: str | None = None  # Why its process did not start.
    late: bool = False
    is_capped: bool = False  # It was ended at the cap on its CPU time.
    is_too_large: bool = False
    status: int | None = None  # If its process has ended.
    cpu_seconds: float = 0.0
    seconds: float = 0.0  # By the clock;
    elapsed: float | None = None  # and for a timed run, as that would be on an idle machine.
    cost: float | None = None  # What a function returned;
    time: float | None = None  # or in a timed run this,
    answer: float | str | None = None  # and this;
    failure: str | None = None  # or why it is of no use.
    metrics: Mapping[str, float] = field(default_factory=dict)  # Its further numbers.
    has_returned: bool = False
    is_bare_number: bool = False  # Its `time` came without that key.
    takes_cutoff: bool = False  # Whether the function does.
    remarks: Sequence[str] = ()  # Warnings, each of which goes on from the solver's name.
    is_traced: bool = False  # Otherwise only the files that its command names are known.
    inputs: Sequence[str] = ()  # Files that it read and left as they were, if its supervisor's
    outputs: Sequence[str] = ()  # earlier runs did not; those that it wrote and left;
    scratch: Sequence[str] = ()  # those that it wrote and read;
    contested: Sequence[str] = ()  # and those for which it had to wait.

    @property
    def exit_status(self) -> str:
        if self.status is None:
            return "none"
        with contextlib.suppress(ValueError):
            return f"{self.status} (killed by {signal.Signals(-self.status).name})"
        return str(self.status)

    @property
    def output(self) -> dict[str, str]:
        """The last lines of each stream, for a report of the failure."""
        return {"output": end_of(self.out) or "(none)", "errors": end_of(self.errors)}

    def ending(self, timeout: float | None) -> str:
        """What became of its process."""
        if self.unstarted:
            return f"cannot start it: {self.unstarted}{_ADVICE.get(self.unstarted, '')}"
        if self.is_too_large:
            return TOO_LARGE
        if self.late:
            return f"timed out after {timeout:g} s"
        said = masked((self.errors.strip() or self.out.strip()).rpartition("\n")[2])[-200:]
        return f"exit status {self.exit_status}{said and ': '}{said}"


def answer_from(found: float | str) -> float | str:
    """In a form that the ledger can hold, and that equals itself."""
    if isinstance(found, float):
        return found if math.isfinite(found) else str(found)
    if (shown := masked(found[:2000])) == found and len(found) <= _LONGEST_ANSWER:
        return found
    digest = hashlib.sha256(found.encode(errors="replace")).hexdigest()[:12]
    return f"{shown[: _LONGEST_ANSWER // 2]}... ({digest})"


def end_of(output: str) -> str:
    last = output.rstrip().splitlines()[-_SHOWN_LINES - 1 :]
    lines = [masked(line).expandtabs()[-300:] for line in last]
    return "\n".join(["..."] * (len(lines) > _SHOWN_LINES) + lines[-_SHOWN_LINES:])
