"""`swarmtune ui`"""

import secrets
from argparse import Namespace

from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.report.tracking.launcher import ask, end_idle_processes, take_process
from swarmtune.tuning.report.tracking.messages import ListRequest, Status, TrackingError
from swarmtune.tuning.report.tracking.server import HOST, choose_port, serving
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.text.console import errors, results

_MOST_LINKS = 10


def run(arguments: Namespace) -> None:
    store = Store.of(arguments.output)
    if not store.address and not store.database.exists():
        raise InputError(
            f"there is no {store.database}; run `swarmtune study` first, or give its --output"
        )
    if store.is_server:
        return results.print(_links(store))
    port, token = choose_port(arguments.port), secrets.token_urlsafe(24)
    errors.print(f"Starting the MLflow UI for {store}; Ctrl-C stops it.")
    # First, as the UI would migrate any database.
    links = _links(store, f"http://{HOST}:{port}/?token={token}")
    end_idle_processes()
    with serving(store, port, token) as server:
        results.print(links)
        raise RunError(f"the MLflow UI ended by itself, with status {server.wait()}")


def _links(store: Store, server: str | None = None) -> str:
    try:
        *_, status = ask(take_process(), ListRequest(store, server, _MOST_LINKS))
    except TrackingError as error:
        status = Status(failure=str(error))
    if status.failure:
        raise RunError(f"cannot read MLflow at {store}: {status.failure}")
    lines = [f"{printable(name)}: {link or store}" for name, link in status.experiments]
    return "\n".join(lines) or f"No study is there yet: {server or store}"
