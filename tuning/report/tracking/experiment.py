"""One study's runs in an MLflow experiment. Writing a row twice leaves it there once."""

import json
import re
import time
from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from mlflow import MlflowClient, entities
from mlflow.entities import Metric, Param, RunTag, ViewType
from mlflow.tracking.registry import UnsupportedModelRegistryStoreURIException
from mlflow.utils.databricks_utils import get_databricks_host_creds

from swarmtune.tuning.report.tracking import database
from swarmtune.tuning.report.tracking.messages import Heading, Listing, Row, TrackingError
from swarmtune.tuning.report.tracking.store import STUDY_TAG, Store

_KEY_TAG, _REVISION_TAG = "swarmtune.row", "swarmtune.revision"
_NAME_TAG = "mlflow.runName"
_VIEW = "swarmtune"
_VIEW_TAG = f"mlflow.sharedViewState.{_VIEW}"
_NOTE_TAG = "mlflow.note.content"
_FOR_SEVERAL = "Each run's tag `study` names its study. Trust only those that were tested."


@dataclass(slots=True)
class _Stored:
    run_id: str
    revision: int
    is_fresh: bool  # Made just now. Another may have metrics at a later step, which hide ours.
    status: str = "RUNNING"  # Until it is whole.
    deleted: bool = False
    digests: "array[int]" = field(default_factory=lambda: array("q"))  # Of its tags and metrics.

    def note(self, *tables: Mapping[str, object]) -> None:
        self.digests = array("q", (hash(repr(item)) for each in tables for item in each.items()))

    def lacking(self, table: Mapping[str, Any]) -> dict[str, Any]:
        known = set(self.digests)
        return dict(item for item in table.items() if hash(repr(item)) not in known)


def studies_in(store: Store, server: str | None, most: int) -> list[Listing]:
    """List the newest studies, with links into the UI at `server`, or else the store's own."""
    found = _pages(_client(store).search_experiments, order_by=["creation_time DESC"])
    experiments = (each for page in found for each in page)
    ours = (each for each in experiments if STUDY_TAG in each.tags or each.name == store.experiment)
    return [_listing(store, each, server) for each in islice(ours, most)]


def _client(store: Store) -> MlflowClient:
    if store.address and not store.is_server:
        database.check_unowned(store.address)
    try:
        return MlflowClient(store.uri)
    except UnsupportedModelRegistryStoreURIException:  # Its words are about something else.
        raise TrackingError(f"MLflow could not load its plug-in for {store.scheme}") from None


def _pages(search: Callable[..., Any], *arguments: object, **options: object) -> Iterator[Any]:
    token = None
    while True:
        yield (page := search(*arguments, max_results=200, page_token=token, **options))
        if not (token := page.token):
            return


def _listing(store: Store, experiment: entities.Experiment, server: str | None = None) -> Listing:
    link, number = None, experiment.experiment_id
    if store.scheme in ("http", "https"):
        server = re.sub(r"(?<=://)[^/]*@", "", str(store))  # A browser asks for the login itself.
    if server:
        page = server if "?" in server else f"{server.rstrip('/')}/"
        link = page + _view_of(number, _VIEW_TAG in experiment.tags)
    elif store.scheme == "databricks":
        link = f"{get_databricks_host_creds(store.uri).host.rstrip('/')}/ml/experiments/{number}"
    return Listing(experiment.name, link)


def _view_of(number: str, is_prepared: bool) -> str:
    """Return the place of an experiment's run table, where MLflow would show its page for GenAI."""
    place = f"#/experiments/{number}/runs?workflowType=machine_learning"
    return f"{place}&viewStateShareKey={_VIEW}" if is_prepared else place


class Experiment:
    """`read` must come to its end before the first `write`."""

    def __init__(self, store: Store, study: Heading) -> None:
        client = _client(store)
        self._client, self._store, self._study = client, store, study
        experiment = self._find() or self._create()
        self._id, self._owner = experiment.experiment_id, experiment.tags.get(STUDY_TAG)
        if experiment.lifecycle_stage == "deleted" and self._owner:
            client.restore_experiment(self._id)
        elif experiment.lifecycle_stage == "deleted":
            raise TrackingError(
                f"the experiment {experiment.name} is deleted; restore it, or choose another "
                "MLFLOW_EXPERIMENT_NAME"
            )
        self.listing = _listing(store, experiment)
        self._stored: dict[str, _Stored] = {}
        self._running: set[str] = set()  # The keys of rows that this study has yet to end.
        self._view = json.loads(experiment.tags.get(_VIEW_TAG, "{}"))
        if self._owner and _NOTE_TAG not in experiment.tags:
            self._describe()

    def read(self) -> Iterator[None]:
        """Note which of this study's runs the store has, and yield after each page of them."""
        study = self._study.fingerprint
        # A run that names no study belongs to the experiment's.
        query = "" if self._owner == study else _tagged(study)
        for page in _pages(self._client.search_runs, [self._id], query, ViewType.ALL):
            for run in page:
                tags, info = run.data.tags, run.info
                if tags.get(STUDY_TAG, self._owner) == study:
                    revision = int(tags.get(_REVISION_TAG, -1))
                    deleted = info.lifecycle_stage == "deleted"
                    stored = _Stored(info.run_id, revision, False, info.status, deleted)
                    stored.note(tags, run.data.metrics)
                    self._stored[tags.get(_KEY_TAG, "")] = stored
            yield

    def write(self, row: Row) -> bool:
        """Write a row, and say whether the store lacked any of it."""
        client, study = self._client, self._study
        tags = row.tags | {_NAME_TAG: row.name}
        if not (stored := self._stored.get(row.key)):
            own = {"study": study.name, STUDY_TAG: study.fingerprint, _KEY_TAG: row.key}
            own[_REVISION_TAG] = str(row.revision)
            run = client.create_run(self._id, tags=tags | own, run_name=row.name)
            stored = self._stored[row.key] = _Stored(run.info.run_id, row.revision, is_fresh=True)
            stored.note(tags)
        if stored.deleted:
            client.restore_run(stored.run_id)
            stored.deleted = False
        is_new = self._update(stored, row, tags)
        if row.tags["role"] == "progress":
            self._sort_by("progress" if stored.status == "RUNNING" else study.metrics[0])
        # Last, since they go to another place, which may be closed to us.
        for path in row.artifacts:
            client.log_artifact(stored.run_id, path)
        for name, text in row.texts.items():
            client.log_text(stored.run_id, text, name)
        return is_new

    def end_running(self) -> None:
        """Mark the runs that show a stopped study's progress as killed."""
        for key in self._running:
            self._client.set_terminated(self._stored[key].run_id, "KILLED")

    def _update(self, stored: _Stored, row: Row, tags: dict[str, str]) -> bool:
        """Log only what differs, as MLflow takes milliseconds for each kind of thing in a batch."""
        is_whole, new_tags = stored.status in ("FINISHED", "FAILED"), stored.lacking(tags)
        status, now = row.status, int(time.time() * 1000)
        if is_whole and (row.revision < stored.revision or status == "RUNNING"):
            return False
        if status == "RUNNING":
            self._running.add(row.key)
        metrics = {key: float(value) for key, value in row.metrics.items()}
        is_newer = new_tags or not is_whole or row.revision > stored.revision
        new_metrics = stored.lacking(metrics) if is_newer else {}
        if status == "RUNNING":  # Its metrics make charts, in which a repeated value is a point.
            new_metrics = metrics if row.revision > stored.revision or stored.is_fresh else {}
        if not (new_tags or new_metrics or status != stored.status):
            return False
        if new_tags or row.revision < stored.revision:  # Metrics alone can be compared again.
            new_tags[_REVISION_TAG] = str(row.revision)
        parameters = {} if is_whole else row.parameters
        self._client.log_batch(
            stored.run_id,
            metrics=[Metric(key, value, now, row.revision) for key, value in new_metrics.items()],
            params=[Param(key, value[:6000]) for key, value in parameters.items()],
            tags=[RunTag(key, value) for key, value in new_tags.items()],
            synchronous=True,
        )
        if status != stored.status and status == "RUNNING":
            self._client.update_run(stored.run_id, status)
        elif status != stored.status:
            self._client.set_terminated(stored.run_id, status, now)
        stored.revision, stored.status = row.revision, status
        stored.note(tags, metrics if stored.is_fresh else {})
        return True

    def check(self) -> None:
        """Fail if no row could be written now, whatever it held."""
        if self._client.get_experiment(self._id).lifecycle_stage == "deleted":
            raise TrackingError(f"the experiment {self.listing.name} has been deleted")

    def _sort_by(self, metric: str) -> None:
        """Sort the prepared view, so that the runs with this metric stand on top."""
        order = {"orderByKey": f"metrics.`{metric}`"}
        if self._view and self._view != self._view | order:
            self._client.set_experiment_tag(self._id, _VIEW_TAG, json.dumps(self._view | order))
            self._view |= order

    def _describe(self) -> None:
        """Give the experiment a description, which opens with a link to the prepared view."""
        text = _FOR_SEVERAL if self._store.experiment else self._study.description
        link = f"[Open the table of runs]({_view_of(self._id, True)})."
        self._client.set_experiment_tag(self._id, _NOTE_TAG, f"{link} {text}")

    def _find(self) -> entities.Experiment | None:
        if self._store.experiment:
            return self._client.get_experiment_by_name(self._store.experiment)
        query = _tagged(self._study.fingerprint)
        found = _pages(self._client.search_experiments, ViewType.ALL, filter_string=query)
        return next((experiment for page in found for experiment in page), None)

    def _create(self) -> entities.Experiment:
        client, store, study = self._client, self._store, self._study
        name = store.experiment or study.name
        if not store.experiment and client.get_experiment_by_name(name):
            name += f" ({study.fingerprint})"
        shown = ["solver", "role", "stage"]
        if store.experiment:
            shown.insert(0, "study")
        view = {
            "selectedColumns": [f"metrics.`{metric}`" for metric in [*study.metrics, "progress"]]
            + [f"tags.`{tag}`" for tag in shown],
            "orderByKey": f"metrics.`{study.metrics[0]}`",
            "orderByAsc": True,
        }
        tags = {
            STUDY_TAG: study.fingerprint,
            "mlflow.experimentKind": "custom_model_development",
            _VIEW_TAG: json.dumps(view),
        }
        location = store.artifacts(study.fingerprint)
        return client.get_experiment(client.create_experiment(name, location, tags))


def _tagged(fingerprint: str) -> str:
    return f"tags.`{STUDY_TAG}` = '{fingerprint}'"
