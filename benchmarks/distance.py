"""The fault distance of each set-up of the noise study, by the search in tests/distance.py."""

from benchmarks.noise import logical_circuit
from benchmarks.report import header, row
from qiskit_qrm import count_resources
from qiskit_qrm.noise import CircuitNoise, to_stim
from tests.distance import fault_distance
from tests.helpers import encode

SET_UPS = {
    2: [("none", None), ("detect", None), ("detect", 1)],
    4: [("none", None), ("detect", None), ("detect", 8), ("detect", 1)],
    6: [
        *(("detect", every) for every in (None, 4, 3, 1)),
        *(("correct", every) for every in (4, 1)),
    ],
}


def main():
    header("set-up", "check_every", "qubits", "layers", "fault distance", "from CZ gates alone")
    for m, set_ups in SET_UPS.items():
        for protection, every in set_ups:
            physical = encode(logical_circuit(m), m, protection=protection, check_every=every)
            size, exported = (
                count_resources(physical),
                to_stim(physical, CircuitNoise(1e-3, idle=1)),
            )
            distances = fault_distance(exported), fault_distance(exported, gates={"CZ"})
            row(
                f"QRM({m}) {protection}",
                every or "-",
                size.physical_qubits,
                size.layers,
                *distances,
            )


if __name__ == "__main__":
    main()
