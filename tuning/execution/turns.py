"""Keeps apart the jobs that would write to the same file. All others go on meanwhile."""

import contextlib
from concurrent.futures import Future

from swarmtune.tuning.execution.task import Submit
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.targets.job import Job


def taking_turns(submit: Submit) -> Submit:
    latest: dict[str, Future[Run]] = {}

    def submit_in_turn(job: Job) -> Future[Run]:
        if (claim := job.target.claim(job)) is None:
            return submit(job)
        future: Future[Run] = Future()

        def pass_on(done: Future[Run]) -> None:
            if done.cancelled():  # The study is ending.
                return
            if error := done.exception():
                future.set_exception(error)
            else:
                future.set_result(done.result())

        def start(earlier: object = None) -> None:
            with contextlib.suppress(RuntimeError):  # Likewise.
                submit(job).add_done_callback(pass_on)

        earlier, latest[claim] = latest.get(claim), future
        earlier.add_done_callback(start) if earlier else start()
        return future

    return submit_in_turn
