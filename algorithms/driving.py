"""Takes a solver through its iterations, on one thread or several, and times it."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from swarmtune.algorithms.core.compiling import compile_entry, compiled
from swarmtune.algorithms.core.run import Run, finished
from swarmtune.algorithms.core.solver import Solver


def drive(solver: Solver, run: Run, threads: int) -> float:
    """Returns the CPU time of all the threads, without compiling."""
    threads = min(threads, solver.parts)
    if threading.current_thread() is not threading.main_thread():
        return _in_parallel(solver, run, threads) if threads > 1 else _alone(solver, run)
    # Only the main thread receives Ctrl-C, and only while it is not in compiled code.
    with ThreadPoolExecutor(1) as helper:
        try:
            return helper.submit(drive, solver, run, threads).result()
        except BaseException:
            run.halt.requested = True
            raise


def _alone(solver: Solver, run: Run) -> float:
    search = compile_entry(_search)
    run.started = time.thread_time()
    search(solver, run)
    return time.thread_time() - run.started


def _in_parallel(solver: Solver, run: Run, threads: int) -> float:
    advance = compile_entry(_advance)
    work = compile_entry(_work)

    def take(parts: Iterator[int]) -> float:
        started = time.thread_time()
        for part in parts:
            work(solver, part)
        return time.thread_time() - started

    with ThreadPoolExecutor(threads - 1) as helpers:
        run.started, is_first = time.thread_time(), True
        while advance(solver, run, is_first):
            parts, is_first = iter(range(solver.parts)), False
            helping = [helpers.submit(take, parts) for _ in range(threads - 1)]
            take(parts)
            run.started -= sum(each.result() for each in helping)
        return time.thread_time() - run.started


def _search(solver: Solver, run: Run) -> None:
    is_first = True
    while _next_iteration(solver, run, is_first):
        is_first = False
        for part in range(solver.parts):
            solver.work(part)


def _advance(solver: Solver, run: Run, is_first: bool) -> bool:
    """Finish the last iteration and begin the next, if there is one."""
    if is_first:
        solver.start(run)
    else:
        solver.gather(run)
        run.iterations += 1
    if finished(run) or run.iterations >= run.max_iterations:
        return False
    solver.iterate(run)
    return True


def _work(solver: Solver, part: int) -> None:
    solver.work(part)


_next_iteration = compiled(_advance)
