"""Brings a pool of threads or processes back to life in a fork."""

from typing import Any


def restart_pool(pool: Any) -> None:
    """Give a pool new workers. A fork lacks its threads, and would wait for them for ever."""
    # Few functions have a pool, and these are slow to import.
    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
    from multiprocessing.pool import Pool

    if isinstance(pool, Pool | ProcessPoolExecutor):
        old: Any = pool
        start = {"initializer": old._initializer, "initargs": old._initargs}
        size = old._processes if isinstance(pool, Pool) else old._max_workers
        type(old).__init__(old, size, **start)
    elif isinstance(pool, ThreadPoolExecutor):
        fresh = vars(ThreadPoolExecutor())
        vars(pool).update(
            {name: fresh[name] for name in ("_work_queue", "_idle_semaphore", "_threads")}
        )
