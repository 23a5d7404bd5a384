"""Keeps our libraries from changing the user's logs and environment, or wasting time."""

import contextlib
import gc
import logging
import os
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def quiet(*names: str, thread: int | None = None) -> Iterator[None]:
    """Drop what these loggers are told in a thread, by default this one. Also a decorator."""
    silenced = thread or threading.get_ident()

    def is_of_others(record: logging.LogRecord) -> bool:
        return threading.get_ident() != silenced

    loggers = [logging.getLogger(name) for name in names]
    for logger in loggers:
        logger.addFilter(is_of_others)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_of_others)


@contextlib.contextmanager
def environment_kept() -> Iterator[None]:
    """Remove the variables for OpenMP that importing threadpoolctl or scikit-learn sets."""
    added = {"KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK"} - os.environ.keys()
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


@contextlib.contextmanager
def uncollected() -> Iterator[None]:
    """Keep the garbage collector off large imports, in a process that is all ours.

    Modules are no garbage, but Python would search them for it again and again. The same goes for
    a study's runs and trials, so afterwards it collects less often.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()
