import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_clifford
from qiskit.transpiler.preset_passmanagers.plugin import list_stage_plugins

from qiskit_qrm import QRMRegister, analyze_faults, check_equivalence, generate_qrm_pass_manager
from tests.helpers import assert_in_isa, decoded, ghz, measured, mirror


def wire_by_wire(circuit):
    """What each qubit meets in order, less the barriers that keep Qiskit's optimizer away."""
    wires = {}
    for item in circuit.data:
        where = [circuit.find_bit(bit).index for bit in (*item.qubits, *item.clbits)]
        if item.name != "barrier" or len(item.qubits) > 2:
            for qubit in where[: len(item.qubits)]:
                wires.setdefault(qubit, []).append((item.name, where, item.params))
    return wires


def test_both_plugins_are_listed():
    assert {"qrm", "qrm_light"} <= set(list_stage_plugins("init"))


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 1, 2])
def test_the_light_plugin_gives_what_the_pass_manager_gives(boston, level):
    logical = QuantumCircuit(QRMRegister(4)).compose(mirror(random_clifford(3, seed=level)))
    options = {"optimization_level": level, "seed_transpiler": 5}
    plugged = transpile(logical, target=boston, init_method="qrm_light", **options)
    managed = generate_qrm_pass_manager(boston, protection="light", **options).run(logical)
    assert wire_by_wire(plugged) == wire_by_wire(managed)
    assert plugged.metadata == managed.metadata
    assert plugged.layout.final_index_layout() == managed.layout.final_index_layout()
    assert_in_isa(plugged, boston)
    assert check_equivalence(logical, plugged)
    assert not analyze_faults(plugged, boston).undetected
    assert decoded(plugged) == {"000": 100}


def test_the_light_plugin_puts_plain_qubits_on_qrm4():
    physical = transpile(measured(ghz(3)), init_method="qrm_light")
    assert physical.num_qubits == 16
    assert set(decoded(physical)) == {"000", "111"}
    assert not analyze_faults(physical, 1e-3).undetected
