"""Pictures of layers, logical actions and noise studies (the ``plot`` extra).

Each ``plot_`` function returns a matplotlib figure, and draws into ``ax`` if it is given one.
"""

from qiskit_qrm.visualization._action import plot_action
from qiskit_qrm.visualization._boxes import draw_layers
from qiskit_qrm.visualization._layers import plot_layer, plot_timeline
from qiskit_qrm.visualization._study import plot_study

__all__ = ["draw_layers", "plot_action", "plot_layer", "plot_study", "plot_timeline"]
