"""A one-line progress bar that stays silent unless a run turns out to be long."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_WIDTH = 24


class Progress:
    """Draws on standard error. ``show=None`` draws only in a terminal or a notebook.

    Inside its ``with`` block, ``report`` reaches it from any depth. While it counts through a
    batch, it also draws for the bars that are opened within.
    """

    def __init__(self, show: bool | None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = watched if show is None else show
        self._next_draw = time.monotonic() + (0 if show else _QUIET_SECONDS)
        self._drawn = 0
        self._part = ""

    def each(self, circuits: Sequence[T]) -> Iterator[T]:
        """Yield the circuits of a batch, and name the current one in front of each task."""
        for done, circuit in enumerate(circuits):
            if len(circuits) > 1:
                self._part = ""
                self.update("circuits", done, len(circuits))
                self._part = f"circuit {done + 1:,} of {len(circuits):,}: "
            yield circuit

    def update(self, task: str, done: int, total: int) -> None:
        """Report that ``done`` of ``total`` parts of a task are finished."""
        if not self._show or time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + _REDRAW_SECONDS
        bar = "#" * (_WIDTH * done // max(total, 1))
        line = f"qiskit-qrm: {self._part}{task} [{bar:<{_WIDTH}}] {done:,}/{total:,}"
        print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
        self._drawn = len(line)

    def __enter__(self) -> Progress:
        outer = _current.get()
        self._token = _current.set(outer if outer and outer._part else self)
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
