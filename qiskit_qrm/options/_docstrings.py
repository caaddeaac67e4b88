"""One explanation of each option, shown in every docstring that takes it."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

_Taker = TypeVar("_Taker", bound=Callable[..., object])
_ARGUMENTS = re.compile(r"^Args:\n((?:    .*\n)+)", re.MULTILINE)
_ENTRY = re.compile(r"^    (\w+):.*\n(?:        .*\n)*", re.MULTILINE)


def explained_like(*models: Callable[..., object]) -> Callable[[_Taker], _Taker]:
    """Complete the ``Args`` of a function or class with the models' entries for its arguments."""

    def complete(taker: _Taker) -> _Taker:
        entries = {
            entry[1]: entry[0]
            for source in (*models, taker)
            for section in _ARGUMENTS.findall(_docstring(source))
            for entry in _ENTRY.finditer(section)
        }
        listed = "".join(entries.get(name, "") for name in inspect.signature(taker).parameters)
        taker.__doc__ = _ARGUMENTS.sub(lambda _: f"Args:\n{listed}", _docstring(taker), count=1)
        return taker

    return complete


def _docstring(source: object) -> str:
    return inspect.cleandoc(source.__doc__ or "") + "\n"
