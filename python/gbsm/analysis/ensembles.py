"""One function over many seeds, on every core or on a Dask cluster."""

import logging
import math
import multiprocessing
import os
import signal
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gbsm.common.extras import require
from gbsm.common.machine import usable_cores

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS = 100
_TASKS_AHEAD = 1024  # enough to keep a large cluster busy
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Pool(ProcessPoolExecutor):
    """Worker processes in which Ctrl-C ends the tasks, and prints no traceback."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **keys: Any) -> Future[Any]:
        # Workers are started here, and inherit the signals that are blocked.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(_interruptible, function, *args, **keys)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _interruptible(function: Callable[..., Any], /, *args: Any, **keys: Any) -> Any:
    """Ctrl-C is let in only during a task, where the pool catches it."""
    try:
        try:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
            return function(*args, **keys)
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    except KeyboardInterrupt:
        signal.raise_signal(signal.SIGINT)  # it waits for this worker's next task, and ends it too
        raise


@contextmanager
def workers(scheduler: str | None = None, jobs: int | None = None) -> Iterator[Executor]:
    """The Dask cluster at an address, or else `jobs` processes here: one a core by default."""
    if scheduler:
        require("dask", "a Dask cluster")
        from distributed import Client

        with Client(scheduler, timeout=10, set_as_default=False) as client:
            if not client.nthreads():
                logging.getLogger("gbsm").warning("waiting for a worker to join %s", scheduler)
            yield client.get_executor(pure=False)
        return
    # A forked worker would inherit the threads of ZMQ and GNU Radio in whatever state they are.
    pool = _Pool(jobs or usable_cores(), multiprocessing.get_context("spawn"))
    # The workers fill the cores, so threads within each would only get in each other's way.
    unset = [name for name in _BLAS_THREADS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield pool
    finally:
        for name in unset:
            os.environ.pop(name, None)
        pool.shutdown(cancel_futures=True)


def in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor
) -> Generator[Result, None, None]:
    """The result of each task in turn. None is kept, and closing this cancels the rest."""
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(function, task))
            while pending and (len(pending) >= _TASKS_AHEAD or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool as error:
        raise BrokenProcessPool(
            "a worker process ended early: it was killed, memory ran out, or the calling script "
            'lacks `if __name__ == "__main__":`'
        ) from error
    finally:
        for future in pending:
            future.cancel()


def ensemble(
    function: Callable[[int], Any],
    count: int,
    scheduler: str | Executor | None = None,
    label: str = "",
    *,
    fill: complex | None = None,
) -> Any:
    """The results of `function(seed)` for seeds 0 to `count` - 1, in that order.

    Results of one shape are stacked into an array. Others, such as the gains of traces with
    different numbers of paths, come back unchanged in a list.

    The result is the same wherever it runs. `function` must be importable by the workers, so a
    script needs the usual `if __name__ == "__main__":`. A terminal shows a progress bar.

    Args:
        scheduler: a Dask scheduler's address, or an Executor. The default is all cores here.
        label: the progress bar's title.
        fill: a value, such as 0 or NaN, that pads the end of each axis so that arrays of unequal
            shape can be stacked too.
    """
    from tqdm import tqdm

    if count < 1:
        raise ValueError(f"an ensemble needs at least one realisation, but count is {count}")
    if not isinstance(scheduler, Executor):
        with workers(scheduler) as executor:
            return ensemble(function, count, executor, label, fill=fill)
    step = math.ceil(count / _TASKS)
    tasks = [range(start, min(start + step, count)) for start in range(0, count, step)]
    results = []
    with (
        tqdm(total=count, desc=label, unit="seed", leave=False, disable=None) as progress,
        closing(in_order(partial(_run, function), tasks, scheduler)) as batches,
    ):
        for batch in batches:
            results += batch
            progress.update(len(batch))
    if fill is not None:
        return _padded([np.asarray(result) for result in results], fill)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # before version 1.24, NumPy only warns of unequal shapes
        try:
            return np.array(results)
        except (ValueError, UserWarning):
            return results


def _run(function: Callable[[int], Any], seeds: range) -> list[Any]:
    return [function(seed) for seed in seeds]


def _padded(arrays: list[np.ndarray], fill: complex) -> np.ndarray:
    if len(axes := {array.ndim for array in arrays}) > 1:
        raise ValueError(f"results with {min(axes)} and {max(axes)} axes cannot be padded alike")
    shape = [max(lengths) for lengths in zip(*(array.shape for array in arrays), strict=True)]
    dtype = np.result_type(*{array.dtype for array in arrays}, fill)
    stacked = np.full((len(arrays), *shape), fill, dtype)
    for index, array in enumerate(arrays):
        corner = index, *map(slice, array.shape)
        stacked[corner] = array
    return stacked
