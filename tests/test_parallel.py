"""Tasks that have been called off end, wherever they run."""

import _thread
import functools
import multiprocessing
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from geowsn import _parallel
from geowsn._compiled import kernel
from geowsn._parallel import open_executor, run_tasks
from geowsn._threads import checkpoint
from geowsn._types import silent
from geowsn.cli.progress import announce_compiling


def linger(folder, item):
    (folder / f"began {item}").touch()
    try:
        for _ in range(3000):
            checkpoint()
            time.sleep(0.01)
        (folder / f"finished {item}").touch()
    finally:
        (folder / f"left {item}").touch()


def until(condition):
    for _ in range(6000):
        if condition():
            return True
        time.sleep(0.01)
    return False


def interrupted(folder, jobs=1, scheduler=None, executor=None):
    def press():
        until(lambda: any(folder.glob("began *")))
        _thread.interrupt_main()

    threading.Thread(target=press).start()
    with pytest.raises(KeyboardInterrupt), open_executor(jobs, scheduler, executor) as workers:
        run_tasks(functools.partial(linger, folder), range(20), workers, "", silent)


def test_worker_processes_end_without_a_word(tmp_path, capfd):
    interrupted(tmp_path, jobs=2)
    assert multiprocessing.active_children() == []
    assert not any(tmp_path.glob("finished *"))
    assert capfd.readouterr() == ("", "")


def doubled(number):
    return kernel(lambda n: 2 * n)(number)


def test_a_worker_s_compiling_is_announced(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with announce_compiling(), open_executor(2, None, None) as workers:
        assert run_tasks(doubled, [4], workers, "", silent) == [8]
    assert capsys.readouterr().err.count("Compiling for this machine.") == 1


def test_the_caller_s_threads_stop_and_stay_usable(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        interrupted(tmp_path, executor=pool)
        assert run_tasks(abs, [-1, -2], pool, "", silent) == [1, 2]
    assert not any(tmp_path.glob("finished *"))


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    asked = []
    monkeypatch.setattr(_parallel, "_Processes", lambda n: asked.append(n) or ThreadPoolExecutor())
    for platform in ("win32", "linux"):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            with open_executor(64, None, None):
                pass
    assert asked == [61, 64]


@pytest.fixture
def cluster():
    """A scheduler on loopback, with no worker yet."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as cluster:
        yield cluster


def test_dask_says_that_it_waits_for_a_worker_and_calls_its_tasks_off(cluster, caplog, tmp_path):
    address = cluster.scheduler_address
    with open_executor(1, address, None) as workers:
        assert "has no workers. Waiting for one; start it with: dask worker tcp" in caplog.text
        cluster.scale(1)
        assert run_tasks(abs, [-1, -2], workers, "", silent) == [1, 2]
    interrupted(tmp_path, scheduler=address)
    assert until(lambda: any(tmp_path.glob("left *")))
    assert not any(tmp_path.glob("finished *"))
    assert caplog.text.count("has no workers") == 1


def test_workers_that_are_still_starting_are_not_waited_for():
    def start():
        with open_executor(2, None, None) as pool:
            pool.submit(abs, -1)
            workers.extend(multiprocessing.active_children())
            raise KeyboardInterrupt

    workers = []
    with pytest.raises(KeyboardInterrupt):
        start()
    assert [worker.exitcode for worker in workers] == [-signal.SIGKILL]
