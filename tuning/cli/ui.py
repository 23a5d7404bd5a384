"""`swarmtune ui`"""

from argparse import Namespace

from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.tuning.text.console import errors, results
from swarmtune.tuning.views.tracking.server import HOST, choose_port, serving
from swarmtune.tuning.views.tracking.store import Store, without_passwords

_MOST_LINKS = 10


def run(arguments: Namespace) -> None:
    store = Store.of(arguments.output)
    if not store.address and not store.database.exists():
        raise InputError(
            f"there is no {store.database}; run `swarmtune study` first, or give its --output"
        )
    if store.is_server:
        return _print_links(store, str(store))
    port = choose_port(arguments.port)
    errors.print(f"Starting the MLflow UI for {store}; Ctrl-C stops it.")
    with serving(store, port) as server:
        _print_links(store, f"http://{HOST}:{port}")
        raise RunError(f"the MLflow UI ended by itself, with status {server.wait()}")


def _print_links(store: Store, server: str) -> None:
    from swarmtune.tuning.views.tracking.experiment import studies_in, table_link

    try:
        studies = studies_in(store)[:_MOST_LINKS]
    except Exception as error:  # MLflow passes on the errors of many libraries.
        raise RunError(f"cannot read MLflow at {store}: {without_passwords(str(error))}") from None
    for name, experiment_id in studies:
        results.print(f"{name}: {table_link(server, experiment_id)}")
    if not studies:
        results.print(f"No study is there yet: {server}")
