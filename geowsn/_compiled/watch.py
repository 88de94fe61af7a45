"""Hear of it when kernels are compiled, and not found on disk."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

from geowsn._compiled.cache import KernelCache

Report = Callable[[int, float, bool], None]
_reports: list[Report] = []


@contextlib.contextmanager
def watch_compiling(report: Report) -> Iterator[None]:
    """Call ``report`` as each kernel is begun.

    It is given the number done, the seconds that they took, and whether this one can be kept.
    """
    _reports.append(report)
    try:
        with event.install_listener("numba:compile", _Watcher(report)):
            yield
    finally:
        _reports.remove(report)


def report_elsewhere(done: int, seconds: float, is_kept: bool) -> None:
    """Pass on to the watchers here what a watcher in another process was told."""
    for report in list(_reports):
        report(done, seconds, is_kept)


class _Watcher(event.Listener):  # type: ignore[misc]
    """Numba compiles one kernel at a time, and within it all that the kernel calls."""

    def __init__(self, report: Report) -> None:
        self._report, self._kernel = report, None
        self._done, self._seconds, self._began = 0, 0.0, 0.0

    def on_start(self, begun: Any) -> None:
        function = begun.data["dispatcher"]
        cache = getattr(function, "_cache", None)
        if self._kernel is None and isinstance(cache, KernelCache):
            self._report(self._done, self._seconds, cache.cache_path is not None)
            self._kernel, self._began = function, time.monotonic()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self._kernel:
            self._kernel = None
            self._done += 1
            self._seconds += time.monotonic() - self._began
