"""A one-line progress bar that stays silent unless a run turns out to be long."""

from __future__ import annotations

import sys
import time
from contextvars import ContextVar

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_WIDTH = 24


class Progress:
    """Draws on standard error. ``show=None`` draws only in a terminal or a notebook.

    Inside its ``with`` block, ``report`` reaches it from any depth.
    """

    def __init__(self, show: bool | None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = watched if show is None else show
        self._next_draw = time.monotonic() + (0 if show else _QUIET_SECONDS)
        self._drawn = 0

    def update(self, task: str, done: int, total: int) -> None:
        """Report that ``done`` of ``total`` parts of a task are finished."""
        if not self._show or time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + _REDRAW_SECONDS
        bar = "#" * (_WIDTH * done // max(total, 1))
        line = f"qiskit-qrm: {task} [{bar:<{_WIDTH}}] {done:,}/{total:,}"
        print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
        self._drawn = len(line)

    def __enter__(self) -> Progress:
        self._token = _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


def report(task: str, done: int, total: int) -> None:
    """Update the bar of the run that this is part of, if it has one."""
    if (bar := _current.get()) is not None:
        bar.update(task, done, total)
