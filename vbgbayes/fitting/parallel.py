"""The one way that independent fits are run side by side."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any, TypeVar

from vbgbayes.arguments import require_whole
from vbgbayes.errors import InputError
from vbgbayes.fitting.settings import available_cores
from vbgbayes.stopping import TERMINATED, unwinding_on_sigterm

Result = TypeVar("Result")


def results_as_finished(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None = None,
    workers: int | None = None,
) -> Iterator[tuple[int, Result | Exception]]:
    """Yield each task's position with its result, or with the error that ended it.

    Tasks and results travel as pickles, so workers need share no disk. Without an executor, local
    processes run them, one a core.
    """
    count = available_cores() if workers is None else require_whole("workers", workers, 1, 1024)
    if executor is None and min(count, len(tasks)) <= 1:
        for position, task in enumerate(tasks):
            try:
                yield position, function(*task)
            except Exception as error:
                yield position, error
        return
    with contextlib.ExitStack() as stack:
        pool = executor or stack.enter_context(_local_processes(min(count, len(tasks))))
        pending = {pool.submit(function, *task): place for place, task in enumerate(tasks)}
        try:
            for future in as_completed(list(pending)):
                position = pending.pop(future)
                try:
                    yield position, future.result()
                except Exception as error:
                    yield position, error
        finally:
            if executor is not None:
                for future in pending:
                    future.cancel()


def results_in_order(
    function: Callable[..., Result], tasks: Sequence[tuple], executor: Executor | None = None
) -> list[Result]:
    """Return all results in the order of the tasks, or raise the first error."""
    results = {}
    for position, result in results_as_finished(function, tasks, executor):
        if isinstance(result, Exception):
            raise result
        results[position] = result
    return [results[position] for position in range(len(tasks))]


@contextlib.contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor that runs on the Dask cluster with this scheduler, if there is one."""
    if not address:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False)


@contextlib.contextmanager
def _local_processes(count: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky's needs no __main__ guard in the user's script, is safe
    # after Stan has started threads, and can stop its workers at once.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(os.getpid(),))
    with unwinding_on_sigterm():
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which stops the workers, and end if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(TERMINATED)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Only there does an orphan get another parent.
        threading.Thread(target=watch, daemon=True).start()
