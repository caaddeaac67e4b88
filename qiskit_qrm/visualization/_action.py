"""A logical Clifford as a graph."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.quantum_info import Clifford

from qiskit_qrm.code import Layer, LayerSequence
from qiskit_qrm.lowering import quadrants
from qiskit_qrm.verification import logical_action
from qiskit_qrm.visualization import _canvas as canvas

_MOST_QUBITS = 70
# By what X and Z become on the qubit itself, as (XX, XZ, ZX, ZZ).
_NODES: dict[tuple[int, ...], tuple[str, str]] = {
    (1, 0, 0, 1): ("", "#FFFFFF"),
    (1, 1, 0, 1): ("S", canvas.ORANGE),
    (0, 1, 1, 0): ("H", canvas.GREEN),
}
_LINKS = (
    ("X → X, as in CX", canvas.PINK),
    ("X → Z, as in CZ", canvas.BLUE),
    ("Z → X", canvas.RED),
    ("Z → Z", "#999999"),
)


def plot_action(action: Clifford | Layer | LayerSequence, *, ax: Any = None) -> Any:
    """Draw a logical action on up to 70 qubits as a graph, leaving out signs.

    A link from i to j means that a Pauli on qubit i gains a factor on qubit j. A link without an
    arrow goes both ways.

    Args:
        action: A logical Clifford, or layers whose logical action is drawn.
        ax: The matplotlib axes to draw into; by default those of a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        ValueError: If there are more qubits.
    """
    canvas.check_kind("action", action, Clifford, Layer, LayerSequence)
    if isinstance(action, (Layer, LayerSequence)):
        action = logical_action(action.to_circuit(), action.m)
    k = action.num_qubits
    if k > _MOST_QUBITS:
        raise ValueError(f"the graph is drawn for up to {_MOST_QUBITS} qubits, not {k}")
    ax = canvas.axes_for(ax, 6.5, 4.5)
    angles = 2 * np.pi * np.arange(k) / k
    points = np.column_stack([np.sin(angles), np.cos(angles)])
    parts, radius = quadrants(action.symplectic_matrix), min(13, 200 / k + 2)
    links = {}
    for index, (part, (name, colour)) in enumerate(zip(parts, _LINKS, strict=True)):
        for i, j in np.argwhere(part).tolist():
            if i < j or (i > j and not part[j, i]):
                links[name] = colour
                style = {
                    "arrowstyle": "-" if part[j, i] else "-|>",
                    "connectionstyle": f"arc3,rad={0.09 * (index - 1) * (1 if i < j else -1)}",
                    "color": colour,
                    "lw": 1.6 if k <= 20 else 0.6,
                    "shrinkA": radius,
                    "shrinkB": radius,
                }
                ax.annotate("", points[j], points[i], arrowprops=style, zorder=1)
    own = (tuple(int(part[qubit, qubit]) for part in parts) for qubit in range(k))
    nodes = [_NODES.get(each, ("other", canvas.GREY)) for each in own]
    colours = [colour for _, colour in nodes]
    ax.scatter(*points.T, s=4 * radius**2, c=colours, ec="#555555", zorder=2)
    for qubit, point in enumerate(points):
        ax.text(*point, str(qubit), ha="center", va="center", fontsize=min(10, radius))
    canvas.draw_legend(ax, {name: colour for name, colour in nodes if name}, links)
    ax.set(title="Logical action", aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    ax.axis("off")
    return ax.figure
