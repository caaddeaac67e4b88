import io

import matplotlib.pyplot as plt
import pytest
from qiskit.quantum_info import random_clifford

from qiskit_qrm import LayerSequence, QRMCode, synthesize
from qiskit_qrm.code import Automorphism, Layer, fold_product
from qiskit_qrm.noise import Study, StudyPoint
from qiskit_qrm.visualization import draw_layers, plot_action, plot_layer, plot_study, plot_timeline
from tests.helpers import circuit_of, encode, measured


def legend(figure):
    figure.savefig(io.BytesIO(), dpi=30)
    plt.close(figure)
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


@pytest.mark.parametrize("m", [2, 4, 6, 8])
def test_a_layer_has_an_arc_for_each_pair(m):
    figure = plot_layer(Layer("U_P", Automorphism.q(m, [(1, 2)])))
    _, arcs, dots = figure.axes[0].collections
    assert len(arcs.get_segments()) == 2**m // 4
    assert len({tuple(point) for point in dots.get_offsets().round(3)}) == 2**m
    assert legend(figure) == ["S", "CZ"]


def test_a_timeline_names_each_layer():
    sequence = synthesize(random_clifford(6, seed=0), 4)
    figure = plot_timeline(sequence)
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == [
        str(layer) for layer in sequence.layers
    ]
    assert {"H", "S", "CZ"} <= set(legend(figure))


def test_the_graph_of_an_action():
    figure = plot_action(Layer("U_P", Automorphism.q(4, [(1, 2), (3, 4)])))
    assert sum(not text.get_text() for text in figure.axes[0].texts) == 5
    assert legend(figure) == ["S", "X → Z, as in CZ"]


def test_boxes_of_an_encoded_circuit():
    logical = measured(circuit_of(12, ("cz", 1, 2), ("barrier",), ("cx", range(6), range(6, 12))))
    text = str(draw_layers(encode(logical, 4, protection="detect"), "text", fold=-1))
    counts = {
        "verified |0>": 4,
        "U_P(e)": 1,
        "U_P(Q(1,2))": 1,
        "CX(e)": 1,
        "Z errors": 2,
        "readout": 2,
    }
    assert {label: text.count(label) for label in counts} == counts
    figure = draw_layers(fold_product(4, [(1, 2)]))
    assert "U_P(Q(1,2))" in [text.get_text() for text in figure.axes[0].texts]


def test_a_study():
    points = [
        StudyPoint(label=label, p=p, idle=idle, shots=100, discarded=5, errors=errors, tries=None)
        for label, idle in [("bare", 0), ("code", 0.1)]
        for p, errors in [(0.001, 0), (0.01, 9)]
    ]
    assert legend(plot_study(Study(tuple(points)))) == ["bare", "code, idle 0.1p"]


def test_notebook_displays():
    assert "[[64,20,8]]" in QRMCode(6)._repr_html_()
    assert "and 50 more" in QRMCode(8)._repr_html_()


def test_pictures_that_would_be_too_large():
    with pytest.raises(ValueError, match="up to 8"):
        plot_layer(Layer.hadamard(10))
    with pytest.raises(ValueError, match="400,000 dots"):
        plot_timeline(LayerSequence(10, [Layer.hadamard(10)] * 400))
