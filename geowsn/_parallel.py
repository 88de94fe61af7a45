"""Run independent tasks here, in local processes, or on any `concurrent.futures` executor."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

import numpy as np

from geowsn import _checks
from geowsn._compiled.watch import report_elsewhere, watch_compiling
from geowsn._interrupts import interruptible
from geowsn._threads import PATIENCE, Stopped, checkpoint, one_thread, stopped_by
from geowsn._types import Bools, Progress
from geowsn.errors import GeoWSNError, InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_BATCHES = 200
_MOST_ON_WINDOWS = 61  # It waits for at most 63 things at once, and the pool needs two itself.
_LONGEST_SENDING = 5  # seconds
_CONNECT_SECONDS = 10
_ROLL_CALL_SECONDS = 2


@contextlib.contextmanager
def open_executor(
    jobs: int, scheduler: str | None, executor: Executor | None
) -> Iterator[Executor | None]:
    """The executor that the options ask for; None means this process. The caller's stays open."""
    jobs = _checks.whole("jobs", jobs)
    if (jobs > 1) + (scheduler is not None) + (executor is not None) > 1:
        raise InputError("--jobs, --scheduler and executor each say where to run; give only one.")
    if scheduler is not None:
        with _dask(scheduler) as cluster:
            yield cluster
    elif jobs > 1:
        with _Processes(min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs) as pool:
            yield pool
    else:
        yield executor


def run_tasks(
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    executor: Executor | None,
    stage: str,
    progress: Progress,
) -> list[Answer]:
    """``work(item)`` for each item, in order. For other processes, both must pickle."""
    progress(stage, 0.0)
    if executor is None:
        answers = []
        for item in items:
            answers.append(work(item))
            progress(stage, len(answers) / len(items))
        return answers
    size = 1 + len(items) // _MOST_BATCHES
    futures: list[Future[list[Answer]]] = []
    stop = np.zeros(1, dtype=np.bool_)  # Only an executor of threads shares it.
    try:
        for start in range(0, len(items), size):
            futures.append(executor.submit(_run_batch, work, items[start : start + size], stop))
        for done, future in enumerate(_as_completed(futures, executor), 1):
            future.result()
            progress(stage, done / len(futures))
    except BrokenProcessPool as error:
        raise GeoWSNError(
            "A worker process died. Try fewer --jobs if memory is short; in a script, "
            'call geowsn under `if __name__ == "__main__":`.'
        ) from error
    finally:
        stop[0] = True
        # Python 3.11 prints a traceback if a worker ends while a cancelled task is waiting.
        for future in [] if isinstance(executor, _Processes) else futures:
            future.cancel()
    return [answer for future in futures for answer in future.result()]


def _as_completed(
    futures: Sequence[Future[Answer]], executor: Executor
) -> Iterator[Future[Answer]]:
    waiting = set(futures)
    while waiting:
        checkpoint()
        done, waiting = wait(waiting, PATIENCE, FIRST_COMPLETED)
        while isinstance(executor, _Processes) and executor.news.poll():
            report_elsewhere(*executor.news.recv())
        yield from done


def _run_batch(work: Callable[[Item], Answer], items: Sequence[Item], stop: Bools) -> list[Answer]:
    answers = []
    # The executor already keeps the cores busy.
    with one_thread(), contextlib.suppress(Stopped), _heeding(stop):
        for item in items:
            checkpoint()
            answers.append(work(item))
        return answers
    raise GeoWSNError("The task was called off.")


def _heeding(stop: Bools) -> contextlib.AbstractContextManager[None]:
    """What lets this batch be called off. A process's main thread hears Ctrl-C for itself."""
    if threading.current_thread() is threading.main_thread():
        return interruptible()
    if distributed := sys.modules.get("distributed"):
        with contextlib.suppress(ValueError, AttributeError):  # Then this is no Dask task.
            worker = distributed.get_worker()
            return _until_cancelled(worker.state.tasks[worker.get_current_task()])
    return stopped_by(stop)


class _Processes(ProcessPoolExecutor):
    """Workers that end at once when their block is left early, or this process is killed."""

    def __init__(self, count: int) -> None:
        # A forked child would inherit the locks of PROJ's, GDAL's and HiGHS's threads.
        context = multiprocessing.get_context("spawn")
        self._their_end, self._lifeline = context.Pipe()
        self.news, self._their_news = context.Pipe(duplex=False)  # of compiling
        super().__init__(count, context, _start_worker, (self._their_end, self._their_news))

    def submit(self, work: Callable[..., Answer], /, *args: Any, **kwargs: Any) -> Future[Answer]:
        with _ctrl_c_masked():  # A worker that this starts inherits the mask.
            return super().submit(_in_worker, work, *args, **kwargs)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with self._their_end, self._lifeline, self._their_news, self.news:
            if error:
                # Once one worker has ended, the pool ends the rest. But each hears the lifeline
                # only after seconds of imports, and says when that is.
                for process in [] if self._lifeline.poll() else list(self._processes.values()):
                    process.kill()
                self._lifeline.close()
            self.shutdown()


@contextlib.contextmanager
def _ctrl_c_masked() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


# A worker must not end while it sends an answer: the pool would wait for ever for the rest.
_between_tasks = threading.Lock()
_has_worked = threading.Event()
_for_life = contextlib.ExitStack()


def _start_worker(lifeline: Any, news: Any) -> None:
    def end_with_it() -> None:
        with contextlib.suppress(OSError):
            lifeline.send_bytes(b".")
            lifeline.poll(None)
        _between_tasks.acquire(timeout=_LONGEST_SENDING)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()
    _for_life.enter_context(watch_compiling(lambda *report: news.send(report)))


def _in_worker(work: Callable[..., Answer], /, *args: Any, **kwargs: Any) -> Answer:
    if _has_worked.is_set():
        _between_tasks.release()
    try:
        return work(*args, **kwargs)
    finally:
        _between_tasks.acquire()
        _has_worked.set()


@contextlib.contextmanager
def _dask(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install the extra, as in: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}; give the one that `dask scheduler` prints."
        ) from error
    had_workers = True

    def call_the_roll() -> None:
        """Only say so: a cluster may start its workers once it has tasks, or after a queue."""
        nonlocal had_workers
        with contextlib.suppress(Exception):  # The tasks report a scheduler that is gone.
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                logging.getLogger("geowsn").warning(
                    f"The Dask scheduler at {address} has no workers. Waiting for one; "
                    f"start it with: dask worker {address}"
                )
            had_workers = has_workers

    with client:
        call_the_roll()
        with _every(_ROLL_CALL_SECONDS, call_the_roll):
            yield client.get_executor(pure=False)


@contextlib.contextmanager
def _until_cancelled(task: Any) -> Iterator[None]:
    """Dask only marks a running task as cancelled, and would let it run to its end."""
    stop = np.zeros(1, dtype=np.bool_)
    with _every(PATIENCE, lambda: stop.fill(task.state == "cancelled")), stopped_by(stop):
        yield


@contextlib.contextmanager
def _every(seconds: float, act: Callable[[], object]) -> Iterator[None]:
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(seconds):
            act()

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        over.set()
