import io
from dataclasses import replace

import matplotlib.pyplot as plt
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import random_clifford

from qiskit_qrm import LayerSequence, QRMCode, QRMRegister, synthesize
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


@pytest.mark.parametrize("label", ["_v2", r"$\bad{$", "$5 or $6", ""])
def test_labels_are_not_markup(label):
    point = StudyPoint(label=label, p=0.01, idle=0, shots=100, discarded=0, errors=9, tries=None)
    figure = plot_study(Study((point, replace(point, backend="fake_x"))))
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture := io.StringIO(), format="svg")
    assert f"{label} on fake_x</text>" in picture.getvalue()
    assert len(legend(figure)) == 2


def test_a_block_name_is_not_markup():
    figure = draw_layers(encode(QuantumCircuit(QRMRegister(2, r"$\bad{"))))
    figure.savefig(io.BytesIO(), dpi=30)
    assert any("bad" in text.get_text() for text in figure.axes[0].texts)


@pytest.mark.parametrize("protection", ["none", "light"])
def test_a_branch_is_drawn_after_its_measurement(protection):
    logical = QuantumCircuit(4, 2)
    logical.h(0)
    logical.measure(0, 0)
    with logical.if_test((0, 1)):
        logical.x(2)
    logical.measure(2, 1)
    rows = str(draw_layers(encode(logical, 2, protection=protection), "text", fold=-1)).split("\n")
    (ancilla,) = (row for row in rows if "ancilla" in row)
    assert ancilla.count("readout") == 1
    assert ancilla.index("readout") < max(row.find("control flow") for row in rows)


@pytest.mark.parametrize("options", [{}, {"relabel": True}, {"preserve": "state"}])
def test_boxes_of_light_protection_and_rotations(options):
    logical = circuit_of(7, ("h", 0), ("rzz", Parameter("t"), 0, 1), ("rx", 0.3, 1))
    logical.add_register(ClassicalRegister(1))
    logical.measure(0, 0)
    physical = encode(logical, 4, protection="light", rotations=True, **options)
    text = str(draw_layers(physical, "text", fold=-1))
    counts = {"|0>": 2, "rotation": 2, "readout": 1, "syndrome": 1, "gates": 0}
    assert {label: text.count(label) for label in counts} == counts


def test_the_tries_of_a_preparation_share_a_box():
    physical = encode(measured(QuantumCircuit(1)), 4, protection="detect", repeat=True)
    text = str(draw_layers(physical, "text", fold=-1))
    counts = {"verified |0>": 2, "repeat |0>": 2, "control flow": 0}
    assert {label: text.count(label) for label in counts} == counts


@pytest.mark.parametrize(
    ("m", "gate", "label"), [(4, ("s", 0), 6), (6, ("cz", 0, 1), 24), (4, ("cz", 0, 8), 16)]
)
def test_a_rewritten_run_is_one_box_and_not_taken_for_a_layer(m, gate, label):
    physical = encode(measured(circuit_of(12, gate)), m, protection="light")
    text = str(draw_layers(physical, "text", fold=-1))
    assert (text.count(f"run of {label} CZ"), text.count("U_P"), text.count("CZ(")) == (1, 0, 0)


@pytest.mark.parametrize("relabel", [False, True])
def test_every_layer_of_a_clifford_is_named(relabel):
    physical = encode(random_clifford(12, seed=0).to_circuit(), 4, relabel=relabel)
    text = str(draw_layers(physical, "text", fold=-1))
    assert "gates" not in text
    assert "run of" not in text
    assert all(name in text for name in ("H^n", "U_P(", "CZ("))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: draw_layers(Layer.hadamard(2)), "source must be .* not Layer"),
        (lambda: plot_layer(LayerSequence(2)), "layer must be .* not LayerSequence"),
        (lambda: plot_timeline(QuantumCircuit(4)), "sequence must be .* not QuantumCircuit"),
        (lambda: plot_action(QuantumCircuit(4)), "action must be .*Clifford"),
        (lambda: plot_study("study.csv"), "study must be .* not str"),
        (lambda: plot_layer(Layer.hadamard(2), ax=plt.Figure()), "ax must be .* not Figure"),
    ],
)
def test_arguments_of_another_type(draw, message):
    with pytest.raises(TypeError, match=message):
        draw()


@pytest.mark.parametrize("protection", ["light", "detect"])
def test_a_fault_tolerant_gate_is_one_box(protection):
    logical = measured(circuit_of(6, ("t", 4), ("barrier",), ("ccz", 0, 1, 2)))
    physical = encode(logical, 4, protection=protection, rotations="fault_tolerant")
    text = str(draw_layers(physical, "text", fold=-1))
    assert [text.count(label) for label in ("gadget", "rotation", "gates")] == [2, 0, 0]
