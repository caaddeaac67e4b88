"""Long chains of one operation, as shallow trees."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def balanced(join: Callable[[T, T], T], parts: Sequence[T]) -> T:
    """Reduce one or more parts by halves, so that whatever walks the result need not go deep."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return join(balanced(join, parts[:half]), balanced(join, parts[half:]))


def chained(node: T, split: Callable[[T], Sequence[T]]) -> list[T]:
    """Return the leaves of a tree from left to right; ``split`` gives a node's children."""
    leaves, pending = [], [node]
    while pending:
        if children := split(node := pending.pop()):
            pending += reversed(children)
        else:
            leaves.append(node)
    return leaves
