"""Keeps apart the jobs that would write to the same file. All others go on meanwhile."""

import contextlib
from concurrent.futures import Future

from swarmtune.tuning.execution.task import Submit
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.targets.job import Job


def taking_turns(submit: Submit) -> Submit:
    """Wrap `submit`, so that a job starts only after the last one with its claim has ended."""
    latest: dict[str, Future[Run]] = {}

    def submit_in_turn(job: Job) -> Future[Run]:
        claim = job.target.claim(job)
        if claim is None:
            return submit(job)
        future: Future[Run] = Future()

        def pass_on(done: Future[Run]) -> None:
            if done.cancelled():  # The study is ending.
                return
            error = done.exception()
            if error:
                future.set_exception(error)
            else:
                future.set_result(done.result())

        def start(earlier: object = None) -> None:
            with contextlib.suppress(RuntimeError):  # The pool has shut down.
                submit(job).add_done_callback(pass_on)

        earlier = latest.get(claim)
        latest[claim] = future
        if earlier:
            earlier.add_done_callback(start)
        else:
            start()
        return future

    return submit_in_turn
