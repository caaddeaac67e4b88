"""The fault distance of each set-up of the noise study, by the search in tests/distance.py."""

from benchmarks.noise import logical_circuit
from benchmarks.report import Table
from qiskit_qrm import count_resources
from qiskit_qrm.noise import CircuitNoise, to_stim
from tests.distance import fault_distance
from tests.helpers import encode

SET_UPS = {
    2: [("none", None), ("light", None), ("detect", None)],
    4: [("none", None), ("light", None), ("detect", None), ("detect", 1)],
    6: [("light", None), ("detect", None), ("detect", 4)],
}


def main(table):
    for m, set_ups in SET_UPS.items():
        for protection, every in set_ups:
            physical = encode(logical_circuit(m), m, protection=protection, check_every=every)
            size, exported = (
                count_resources(physical),
                to_stim(physical, CircuitNoise(1e-3, idle=1)),
            )
            name, distance = f"QRM({m}) {protection}", fault_distance(exported)
            table.row(name, every or "no rounds", size.physical_qubits, size.layers, distance)


if __name__ == "__main__":
    titles = "set-up", "check_every", "qubits", "layers", "fault distance"
    with Table("fault_distance", *titles) as table:
        main(table)
