"""The tasks that the clerk does with MLflow. Each is short, but for `prepare`."""

from itertools import islice

from mlflow import MlflowClient
from mlflow.tracking.registry import UnsupportedModelRegistryStoreURIException

from swarmtune.tuning.report.tracking import database
from swarmtune.tuning.report.tracking.experiment import Experiment, listing, pages
from swarmtune.tuning.report.tracking.messages import Heading, Listing, Row, TrackingError
from swarmtune.tuning.report.tracking.store import STUDY_TAG, Store


class Desk:
    def prepare(self, store: Store) -> str | None:
        """Make the output folder's database fit for use. Returns what the user should be told."""
        return None if store.address else database.prepare(store)

    def open(self, store: Store, study: Heading) -> Listing:
        self._experiment = Experiment(_client(store), store, study)
        self._pages = self._experiment.read()
        return self._experiment.listing

    def read_page(self) -> bool:
        """Learn of more runs that are there already; false once all are known."""
        return next(self._pages, False)

    def write(self, row: Row) -> bool:
        return self._experiment.write(row)

    def check(self) -> None:
        self._experiment.check()

    def studies(self, store: Store, server: str | None, most: int) -> list[Listing]:
        """The newest first, with links into the UI at `server`, or else the store's own."""
        found = pages(_client(store).search_experiments, order_by=["creation_time DESC"])
        experiments = (each for page in found for each in page)
        ours = (
            each for each in experiments if STUDY_TAG in each.tags or each.name == store.experiment
        )
        return [listing(store, each, server) for each in islice(ours, most)]

    def close(self) -> None:
        database.disconnect()


def _client(store: Store) -> MlflowClient:
    if store.address and not store.is_server:
        database.check_unowned(store.address)
    try:
        return MlflowClient(store.uri)
    except UnsupportedModelRegistryStoreURIException:  # Its words are about something else.
        raise TrackingError(f"MLflow could not load its plug-in for {store.scheme}") from None
