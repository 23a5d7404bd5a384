"""One study's MLflow experiment. Writing a row twice leaves it there once."""

import json
import threading
import time
from typing import NamedTuple

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag, ViewType

from swarmtune.tuning.judging.scales import measure_for
from swarmtune.tuning.store.records import StudyRecord
from swarmtune.tuning.views.tracking.rows import Row
from swarmtune.tuning.views.tracking.store import STUDY_TAG, Store

_KEY_TAG, _REVISION_TAG = "swarmtune.row", "swarmtune.revision"
_VIEW = "swarmtune"
_DESCRIPTION = (
    "Trust the runs whose role is default or tuned: they were tested on fresh seeds, and only they "
    "have test_arpe. A trial's figures come from a few runs on some instances, so the best of "
    "them are mostly luck."
)
# Opening a new store runs Alembic, whose state is global, and a stopped study may still be at it.
_OPENING = threading.Lock()


class _Stored(NamedTuple):
    run_id: str
    started: int
    revision: int = -1
    deleted: bool = False


def table_link(server: str, experiment_id: str) -> str:
    """Opens on the run table with its columns, where MLflow would show its page for GenAI."""
    query = f"workflowType=machine_learning&viewStateShareKey={_VIEW}"
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{query}"


def studies_in(store: Store) -> list[tuple[str, str]]:
    """The name and the identifier of each study's experiment, the newest first."""
    experiments = _open(store).search_experiments(order_by=["creation_time DESC"])
    return [(each.name, each.experiment_id) for each in experiments if STUDY_TAG in each.tags]


def _open(store: Store) -> MlflowClient:
    with _OPENING:
        store.prepare()
        return MlflowClient(store.uri)


class Experiment:
    def __init__(self, store: Store, study: StudyRecord) -> None:
        self._client = _open(store)
        self.id = self._find(study) or self._create(store, study)
        self._stored = self._index()

    def write(self, row: Row) -> None:
        client = self._client
        if row.key not in self._stored:
            run = client.create_run(self.id, tags=row.tags | {_KEY_TAG: row.key}, run_name=row.name)
            self._stored[row.key] = _Stored(run.info.run_id, run.info.start_time)
        stored = self._stored[row.key]
        if stored.deleted:
            client.restore_run(stored.run_id)
        for path in row.artifacts:
            client.log_artifact(stored.run_id, str(path))
        if stored.revision < row.revision:
            tags = row.tags | {"mlflow.runName": row.name, _REVISION_TAG: str(row.revision)}
            # With the same time and step, a metric that is logged again is stored once.
            when = stored.started, row.revision
            client.log_batch(
                stored.run_id,
                metrics=[Metric(key, value, *when) for key, value in row.metrics.items()],
                params=[Param(key, value[:6000]) for key, value in row.parameters.items()],
                tags=[RunTag(key, value) for key, value in tags.items()],
            )
            status = "FAILED" if row.failed else "FINISHED"
            client.set_terminated(stored.run_id, status, int(time.time() * 1000))
        self._stored[row.key] = _Stored(*stored[:2], max(stored.revision, row.revision))

    def _find(self, study: StudyRecord) -> str | None:
        query = f"tags.`{STUDY_TAG}` = '{study.fingerprint}'"
        for experiment in self._client.search_experiments(ViewType.ALL, filter_string=query):
            if experiment.lifecycle_stage == "deleted":
                self._client.restore_experiment(experiment.experiment_id)
            return str(experiment.experiment_id)
        return None

    def _create(self, store: Store, study: StudyRecord) -> str:
        taken = self._client.get_experiment_by_name(study.name)
        measure = measure_for(study.instances)
        error = measure.sorted_by
        metrics: tuple[str, ...] = (f"test_{error}", error, "hit_rate", "cpu_seconds", "runs")
        metrics = (*metrics, "cost") if measure.shows_costs else metrics
        view = {
            "selectedColumns": [f"metrics.`{name}`" for name in metrics]
            + [f"tags.`{name}`" for name in ("solver", "role")],
            "orderByKey": f"metrics.`test_{error}`",
            "orderByAsc": True,
        }
        tags = {
            STUDY_TAG: study.fingerprint,
            "mlflow.note.content": _DESCRIPTION,
            "mlflow.experimentKind": "custom_model_development",
            f"mlflow.sharedViewState.{_VIEW}": json.dumps(view),
        }
        name = f"{study.name} ({study.fingerprint})" if taken else study.name
        return str(self._client.create_experiment(name, store.artifacts(study.fingerprint), tags))

    def _index(self) -> dict[str, _Stored]:
        stored, token = {}, None
        while True:
            page = self._client.search_runs([self.id], "", ViewType.ALL, 200, page_token=token)
            for run in page:
                tags, info = run.data.tags, run.info
                whole = info.status in ("FINISHED", "FAILED") and _REVISION_TAG in tags
                stored[tags.get(_KEY_TAG, "")] = _Stored(
                    info.run_id,
                    info.start_time,
                    int(tags[_REVISION_TAG]) if whole else -1,
                    info.lifecycle_stage == "deleted",
                )
            if not (token := page.token):
                return stored
