"""What the pictures share: axes, colours, curved links and legends."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qiskit_qrm.gf2 import Floats
from qiskit_qrm.support import require

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00"
GREY = "#DDDDDD"


def check_kind(name: str, value: object, *kinds: type) -> None:
    """Refuse an argument of another type."""
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"{name} must be of type {wanted}, not {type(value).__name__}")


def axes_for(ax: Any, width: float, height: float) -> Any:
    """Return the user's axes, or new ones."""
    if ax is not None:
        check_kind("ax", ax, require("matplotlib.axes", "plot").Axes)
        return ax
    pyplot = require("matplotlib.pyplot", "plot")
    figure, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    # A notebook shows the returned figure, and would show an open one a second time.
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return ax


def draw_links(ax: Any, pairs: Floats, bend: Floats | float, **style: Any) -> None:
    """Join pairs of points by arcs that bulge to the left, by ``bend`` times their length."""
    t = np.linspace(0, 1, 17 if np.any(bend) else 2)[:, None, None]
    starts, chords = pairs[:, 0], pairs[:, 1] - pairs[:, 0]
    points = starts + t * chords + 4 * t * (1 - t) * bend * (chords[:, ::-1] * [-1, 1])
    lines = require("matplotlib.collections", "plot").LineCollection
    ax.add_collection(lines(points.swapaxes(0, 1), **style))


def draw_legend(ax: Any, dots: Mapping[str, str], links: Mapping[str, str]) -> None:
    """Name the colours of dots and of links, beside the picture."""
    line = require("matplotlib.lines", "plot").Line2D
    handles = [line([], [], color=c, marker="o", ls="", label=name) for name, c in dots.items()]
    handles += [line([], [], color=c, lw=2, label=name) for name, c in links.items()]
    if handles:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def plain_label(label: str) -> str:
    """Return a label of the user's such that a legend shows it letter for letter.

    Matplotlib drops a label that starts with an underscore, and typesets what is between dollar
    signs.
    """
    hidden = not label or label.startswith("_")
    return " " * hidden + label.replace("$", r"\$")
