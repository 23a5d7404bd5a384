"""Connects to a Dask scheduler, given its address or a user's client."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.tuning.text.libraries import quiet
from swarmtune.tuning.text.masking import masked

if TYPE_CHECKING:
    from distributed import Client
else:
    Client = Any  # Dask is optional, and slow to import.

Scheduler: TypeAlias = str | Client

_CONNECTING_SECONDS = 10


def address_of(scheduler: Scheduler) -> str:
    """Return a scheduler's address, and refuse whatever cannot lead to one."""
    if isinstance(scheduler, str):
        if not scheduler.strip():  # Dask would start a cluster of its own.
            raise InputError("--scheduler takes an address, such as tcp://127.0.0.1:8786")
        return scheduler
    if not isinstance(scheduler, getattr(sys.modules.get("distributed"), "Client", ())):
        advice = "; pass its get_client()" if hasattr(scheduler, "get_client") else ""
        raise InputError(
            f"scheduler must be an address or a Dask Client, got {repr(scheduler)[:60]}{advice}"
        )
    client: Any = scheduler
    if client.asynchronous:
        raise InputError(
            "scheduler is an asynchronous Dask client, and a study would block its event loop; "
            "pass an ordinary Client, or the scheduler's address"
        )
    if client.status != "running":
        raise InputError(f"scheduler is a Dask client that is {client.status}; pass a running one")
    return str(client.scheduler.address)


@contextlib.contextmanager
def connected(scheduler: Scheduler) -> Iterator[Any]:
    """Connect by a client of our own, since closing that ends the study's tasks and no others."""
    try:
        import dask
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: pip install 'distributed>=2025.1,<2027'"
        ) from None
    address, security = address_of(scheduler), getattr(scheduler, "security", None)
    try:
        client = distributed.Client(
            address, timeout=_CONNECTING_SECONDS, set_as_default=False, security=security
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    except Exception as error:
        raise RunError(f"cannot reach the scheduler at {address}: {first_line(error)}") from None
    # They would log a closed connection with a traceback, though we report it or have closed it.
    with (
        quiet("distributed.batched", "distributed.client", thread=client.sync(_present_thread)),
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}),  # Instances.
    ):
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=2)


async def _present_thread() -> int:
    return threading.get_ident()


def first_line(error: BaseException) -> str:
    """Return the first line of an error's message, with any secrets masked."""
    return masked(str(error)).strip().partition("\n")[0][:300].rstrip(".") or type(error).__name__
