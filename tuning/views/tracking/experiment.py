"""One study's runs in an MLflow experiment. Writing a row twice leaves it there once."""

import json
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from mlflow import MlflowClient, entities
from mlflow.entities import Metric, Param, RunTag, ViewType
from mlflow.utils.databricks_utils import get_databricks_host_creds

from swarmtune.tuning.views.tracking.messages import Heading, Listing, Row, TrackingError
from swarmtune.tuning.views.tracking.store import STUDY_TAG, Store, without_passwords

_KEY_TAG, _REVISION_TAG = "swarmtune.row", "swarmtune.revision"
_VIEW = "swarmtune"
_VIEW_TAG = f"mlflow.sharedViewState.{_VIEW}"
_DESCRIPTION = (
    "Trust the runs whose role is default or tuned: they were tested on fresh seeds, and only they "
    "have test_arpe. A trial's figures come from a few runs on some instances, so the best of "
    "them are mostly luck."
)


class _Stored(NamedTuple):
    run_id: str
    started: int
    revision: int = -1
    deleted: bool = False


def pages(search: Callable[..., Any], *arguments: object, **options: object) -> Iterator[Any]:
    token = None
    while True:
        yield (page := search(*arguments, max_results=200, page_token=token, **options))
        if not (token := page.token):
            return


def listing(store: Store, experiment: entities.Experiment, server: str | None = None) -> Listing:
    link, number = None, experiment.experiment_id
    if store.scheme in ("http", "https"):
        server = without_passwords(store.uri, mask="")
    if server:
        # It opens on the run table with its columns, where MLflow would show its page for GenAI.
        link = f"{server.rstrip('/')}/#/experiments/{number}/runs?workflowType=machine_learning"
        link += f"&viewStateShareKey={_VIEW}" if _VIEW_TAG in experiment.tags else ""
    elif store.scheme == "databricks":
        link = f"{get_databricks_host_creds(store.uri).host.rstrip('/')}/ml/experiments/{number}"
    return Listing(experiment.name, link)


class Experiment:
    """`read` must come to its end before the first `write`."""

    def __init__(self, client: MlflowClient, store: Store, study: Heading) -> None:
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
        self.listing = listing(store, experiment)
        self._stored: dict[str, _Stored] = {}

    def read(self) -> Iterator[bool]:
        """Note this study's runs, a page at a time."""
        study = self._study.fingerprint
        # A run that names no study belongs to the experiment's.
        query = "" if self._owner == study else _tagged(study)
        for page in pages(self._client.search_runs, [self._id], query, ViewType.ALL):
            for run in page:
                tags, info = run.data.tags, run.info
                whole = info.status in ("FINISHED", "FAILED") and _REVISION_TAG in tags
                if tags.get(STUDY_TAG, self._owner) == study:
                    self._stored[tags.get(_KEY_TAG, "")] = _Stored(
                        info.run_id,
                        info.start_time,
                        int(tags[_REVISION_TAG]) if whole else -1,
                        info.lifecycle_stage == "deleted",
                    )
            yield True

    def write(self, row: Row) -> bool:
        """Whether the store lacked this revision."""
        client, study = self._client, self._study
        if row.key not in self._stored:
            tags = row.tags | {"study": study.name, STUDY_TAG: study.fingerprint, _KEY_TAG: row.key}
            run = client.create_run(self._id, tags=tags, run_name=row.name)
            self._stored[row.key] = _Stored(run.info.run_id, run.info.start_time)
        stored = self._stored[row.key]
        if stored.deleted:
            client.restore_run(stored.run_id)
        if is_new := stored.revision < row.revision:
            tags = row.tags | {"mlflow.runName": row.name, _REVISION_TAG: str(row.revision)}
            # With the same time and step, a metric that is logged again is stored once.
            when = stored.started, row.revision
            client.log_batch(
                stored.run_id,
                metrics=[Metric(key, value, *when) for key, value in row.metrics.items()],
                params=[Param(key, value[:6000]) for key, value in row.parameters.items()],
                tags=[RunTag(key, value) for key, value in tags.items()],
                synchronous=True,
            )
            status = "FAILED" if row.failed else "FINISHED"
            client.set_terminated(stored.run_id, status, int(time.time() * 1000))
        self._stored[row.key] = _Stored(*stored[:2], max(stored.revision, row.revision))
        # Last, since they go to another place, which may be closed to us.
        for path in row.artifacts:
            client.log_artifact(stored.run_id, str(path))
        return is_new

    def check(self) -> None:
        """Fails if no row could be written now, whatever it held."""
        if self._client.get_experiment(self._id).lifecycle_stage == "deleted":
            raise TrackingError(f"the experiment {self.listing.name} has been deleted")

    def _find(self) -> entities.Experiment | None:
        if self._store.experiment:
            return self._client.get_experiment_by_name(self._store.experiment)
        query = _tagged(self._study.fingerprint)
        found = pages(self._client.search_experiments, ViewType.ALL, filter_string=query)
        return next((experiment for page in found for experiment in page), None)

    def _create(self) -> entities.Experiment:
        client, store, study = self._client, self._store, self._study
        name = store.experiment or study.name
        if not store.experiment and client.get_experiment_by_name(name):
            name += f" ({study.fingerprint})"
        shown = ["study"] * bool(store.experiment) + ["solver", "role"]
        view = {
            "selectedColumns": [f"metrics.`{metric}`" for metric in study.metrics]
            + [f"tags.`{tag}`" for tag in shown],
            "orderByKey": f"metrics.`{study.metrics[0]}`",
            "orderByAsc": True,
        }
        tags = {
            STUDY_TAG: study.fingerprint,
            "mlflow.note.content": _DESCRIPTION,
            "mlflow.experimentKind": "custom_model_development",
            _VIEW_TAG: json.dumps(view),
        }
        location = store.artifacts(study.fingerprint)
        return client.get_experiment(client.create_experiment(name, location, tags))


def _tagged(fingerprint: str) -> str:
    return f"tags.`{STUDY_TAG}` = '{fingerprint}'"
