"""Physical gates: one layer on the hypercube, and many along a time axis."""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Layer, LayerSequence, cube, layer_gates
from qiskit_qrm.visualization import _canvas as canvas

_GATES = {
    "h": ("H", canvas.GREEN),
    "s": ("S", canvas.ORANGE),
    "sdg": ("S†", canvas.RED),
    "cz": ("CZ", canvas.BLUE),
    "cx": ("CX", canvas.BLUE),
    "swap": ("SWAP", canvas.PINK),
}
# Where each coordinate moves a vertex: a cube, and then copies of all so far.
_AXES = np.array(
    [[1, 0], [0, 1], [0.45, 0.4], [2.1, 0.2], [0.2, 2], [4.3, 0.1], [0.1, 4.1], [8.6, 0.05]]
)
_MOST_LABELLED = 40
_MOST_DOTS = 400_000


def plot_layer(layer: Layer, *, ax: Any = None) -> Any:
    """Draw a layer on the hypercube, for m up to 8: one-qubit gates as dots, pairs as arcs.

    Args:
        layer: The layer, such as ``sequence.layers[0]``.
        ax: The matplotlib axes to draw into; by default those of a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        ValueError: If the code is larger.
    """
    canvas.check_kind("layer", layer, Layer)
    m, n = layer.m, 1 << layer.m
    if m > len(_AXES):
        raise ValueError(f"the hypercube is drawn for m up to {len(_AXES)}, not {m}")
    points = gf2.from_words(np.arange(n), m) @ _AXES[:m]
    below = [0, -points[:, 1].max() - 1]
    points = np.vstack([points, points + below])[: layer.num_qubits]
    ax = canvas.axes_for(ax, 4.5 if m == 2 else 8, 4 * len(points) // n)
    for block in points.reshape(-1, n, 2):
        edges = np.vstack(cube(m).edges[:4])
        canvas.draw_links(ax, block[edges], 0, color=canvas.GREY, lw=1, zorder=1)
    colours, dots, links = np.full(len(points), "#FFFFFF"), {}, {}
    for name, qubits in layer_gates(layer):
        label, colour = _GATES[name]
        if qubits.shape[1] == 1:
            colours[qubits] = dots[label] = colour
        else:
            links[label] = colour
            canvas.draw_links(ax, points[qubits], 0.06, color=colour, lw=min(2, 8 / m), zorder=2)
    ax.scatter(*points.T, s=560 if m <= 4 else 4096 / n, c=colours, ec="#555555", lw=0.7, zorder=3)
    for qubit, point in enumerate(points if m <= 4 else []):
        ax.text(*point, f"{qubit % n:0{m}b}", ha="center", va="center", fontsize=7)
    canvas.draw_legend(ax, dots, links)
    ax.set(title=f"{layer} on QRM({m})", aspect="equal", xmargin=0.12, ymargin=0.12)
    ax.axis("off")
    return ax.figure


def plot_timeline(sequence: LayerSequence, *, ax: Any = None) -> Any:
    """Draw a sequence with a column for each layer and a row for each physical qubit.

    Args:
        sequence: The layers, such as ``synthesize`` returns.
        ax: The matplotlib axes to draw into; by default those of a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        ValueError: If that would take more than 400,000 dots.
    """
    canvas.check_kind("sequence", sequence, LayerSequence)
    n, depth = 1 << sequence.m, sequence.depth
    if n * depth > _MOST_DOTS:
        raise ValueError(f"{depth:,} layers on {n} qubits are more than {_MOST_DOTS:,} dots")
    width = float(np.clip(2.5 + 0.5 * depth, 5, 13))
    ax = canvas.axes_for(ax, width, 5.5)
    places: dict[str, list[gf2.Ints]] = {}
    for time, layer in enumerate(sequence.layers, 1):
        for name, qubits in layer_gates(layer):
            places.setdefault(name, []).append(np.stack([0 * qubits + time, qubits], axis=-1))
    size = min(6, 200 / n, 40 * width / max(depth, 1)) ** 2
    for name, parts in places.items():
        points, colour = np.concatenate(parts), _GATES[name][1]
        ax.scatter(*points.reshape(-1, 2).T, s=size, c=colour, lw=0, zorder=2)
        if points.shape[1] == 2 and n <= 16 and depth <= _MOST_LABELLED:
            bend = -0.16 / np.sqrt(np.ptp(points[:, :, 1:], axis=1))
            canvas.draw_links(ax, points.astype(float), bend, color=colour, lw=1, zorder=1)
    if depth <= _MOST_LABELLED:
        names = list(map(str, sequence.layers))
        ax.set_xticks(range(1, depth + 1), names, rotation=50, ha="right", fontsize=8)
    canvas.draw_legend(ax, dict(_GATES[name] for name in places), {})
    ax.set_yticks(range(0, n, max(1, n // 16)))
    ax.set(xlim=(0.4, depth + 0.9), ylim=(n - 0.4, -0.6), xlabel="layer", ylabel="physical qubit")
    ax.set_title(sequence._summary())
    return ax.figure
