from qiskit import transpile
from qiskit.transpiler import CouplingMap

from qiskit_qrm import count_resources
from tests.helpers import circuit_of, encode, ghz, measured


def test_routing_by_qiskit_is_reported():
    physical = encode(measured(ghz(2)), 2, protection="detect")
    line = CouplingMap.from_line(physical.num_qubits)
    routed = transpile(physical, coupling_map=line, optimization_level=0, seed_transpiler=1)
    swaps = routed.count_ops()["swap"] - physical.count_ops().get("swap", 0)
    before, after = count_resources(physical), count_resources(routed)
    assert (before.routing_swaps, before.routing_added) == (0, 0)
    assert (after.routing_swaps, after.routing_added) == (swaps, 3 * swaps)
    assert f"(swaps: about {swaps})" in str(after)


def test_rotations_are_counted_apart_from_layers():
    resources = count_resources(
        encode(circuit_of(2, ("t", 0), ("rxx", 1, 0, 1)), 4, rotations=True)
    )
    assert (resources.rotations, resources.layers) == (2, 0)
    assert "rotations        2" in str(resources)
