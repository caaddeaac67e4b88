"""Error rates against the physical error rate."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from qiskit_qrm.noise import BARE, Study
from qiskit_qrm.visualization import _canvas as canvas

_COLOURS = (canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.PINK, canvas.RED, "#56B4E9")


def plot_study(study: Study, *, ax: Any = None) -> Any:
    """Draw each circuit's logical error rate against p, with 95% intervals.

    Dashed lines have idle noise, and squares a backend's. A triangle is the upper limit of a point
    without a logical error.

    Args:
        study: The result of ``run_study`` or ``load_study``.
        ax: The matplotlib axes to draw into; by default those of a new figure.

    Returns:
        The matplotlib figure.
    """
    canvas.check_kind("study", study, Study)
    ax = canvas.axes_for(ax, 6.5, 4.5)
    curves = defaultdict(list)
    for point in study.points:
        if point.p and point.shots > point.discarded:
            curves[point.label, point.idle, point.backend].append(
                (point.p, point.error_rate, *point.interval)
            )
    labels = list(dict.fromkeys(label for label, *_ in curves if label != BARE))
    for (label, idle, backend), points in curves.items():
        colour = "black" if label == BARE else _COLOURS[labels.index(label) % len(_COLOURS)]
        p, rate, low, high = np.array(sorted(points)).T
        seen = rate > 0
        name = canvas.plain_label(f"{label} on {backend}" if backend else label)
        ax.errorbar(
            p[seen],
            rate[seen],
            [(rate - low)[seen], (high - rate)[seen]],
            fmt="s" if backend else "o--" if idle else "o-",
            color=colour,
            markersize=4,
            label=f"{name}, idle {idle:g}p" if idle else name,
        )
        ax.plot(p[~seen], high[~seen], "v", color=colour)
    ax.set(xscale="log", yscale="log", xlabel="physical error rate p")
    ax.set_ylabel("logical error rate of accepted shots")
    # Over a short range the minor ticks get labels too, which would overlap.
    ax.tick_params(axis="x", which="minor", labelsize=7, labelrotation=45)
    ax.grid(alpha=0.3)
    if curves:
        ax.legend(fontsize=8)
    return ax.figure
