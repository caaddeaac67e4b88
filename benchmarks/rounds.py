"""Other kinds of syndrome round on QRM(6), beside Steane's, under the mode "likeliest".

Each variant runs the layers of H, a barrier and H. A teleportation's outcomes are kept as logical
bits, so a shot is wrong just if the Pauli frame that they call for would be.
"""

import sys

from qiskit import QuantumRegister

from benchmarks.report import header, row
from qiskit_qrm.code import Automorphism, Layer, Step, count_two_qubit_gates
from qiskit_qrm.decoding import Record, record_of
from qiskit_qrm.noise import CircuitNoise
from qiskit_qrm.noise._sampled_circuit import SampledCircuit
from qiskit_qrm.noise._task import StudyTask
from qiskit_qrm.options import DEFAULT_TOLERANCE, PROTECTIONS
from qiskit_qrm.protection import Gadgets, Tape
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.synthesis.diagonal import Search
from qiskit_qrm.transpiler._tape_to_circuit import assemble
from tests.helpers import circuit_of, encode, measured

P = 3e-3
H, CX = Layer.hadamard(6), Layer("CX", Automorphism.identity(6))
NEVER = 10**9


def run(gadgets, layer, *blocks):
    gadgets.apply([Step(layer, blocks)], {})


def read(gadgets, block):
    gadgets._give_up(block, gadgets.new_readout("data", block))


# Each round takes the layer before it and the data's block, and returns the data's next block.
def steane(gadgets, layer, data):
    gadgets._round(data)
    return data


def fused(gadgets, layer, data):
    return data if layer == H else steane(gadgets, layer, data)


def knill(gadgets, layer, data):
    near, far = (data + 1) % 3, (data + 2) % 3
    gadgets.prepare(near)
    gadgets.prepare(far)
    for gate in (H, near), (CX, near, far), (CX, data, near), (H, data):
        run(gadgets, *gate)
    read(gadgets, data)
    read(gadgets, near)
    return far


def there_and_back(gadgets, layer, data):
    other = 1 - data
    gadgets.prepare(other)
    run(gadgets, H, other)
    run(gadgets, CX, other, data)
    read(gadgets, data)
    gadgets.prepare(data)
    run(gadgets, CX, other, data)
    run(gadgets, H, other)
    read(gadgets, other)
    return data


# The round, and the blocks that hold data at some time.
VARIANTS = {
    "Steane": (steane, 1),
    "Steane, with H^n and the next layer sharing a round": (fused, 1),
    "Knill, through a Bell pair": (knill, 3),
    "Knill, as two one-bit teleportations": (there_and_back, 2),
}


def circuit_with(layers, one_round, blocks):
    tape, data = Tape([6] * blocks), 0
    gadgets = Gadgets(tape, PROTECTIONS["correct"], NEVER, Synthesizer("optimized", Search(), None))
    barriers = gadgets.start([data])
    for layer in layers:
        run(gadgets, layer, data)
        data = one_round(gadgets, layer, data)
    read(gadgets, data)
    readouts = [index for index, readout in enumerate(tape.readouts) if readout.role == "data"]
    record = Record(
        protection="correct",
        blocks=tuple(tape.ms),
        data_blocks=blocks,
        preparation_barriers=barriers,
        depth=len(layers),
        qubits=(),
        registers=(),
        outputs=tuple((readout, index) for readout in readouts for index in range(20)),
        readouts=tuple(tape.readouts),
        history=tuple(gadgets.history),
    )
    return assemble(tape, [QuantumRegister(64) for _ in tape.ms], record, relabel=False)


def main(shots):
    logical = measured(circuit_of(20, ("h", 0), ("barrier",), ("h", 0)))
    history = record_of(encode(logical, 6, protection="correct", check_every=NEVER)).history
    layers = [event.layer for event in history if isinstance(event, Step)]
    header(f"{len(layers)} layers, p = {P}", "qubits", "two-qubit gates", f"wrong of {shots:,}")
    for name, variant in VARIANTS.items():
        physical = circuit_with(layers, *variant)
        sampled = SampledCircuit(physical, DEFAULT_TOLERANCE)
        options = {"mode": "likeliest", "min_confidence": 0, "repeat": True, "first_batch": shots}
        experiment = StudyTask(name, sampled, sampled.fixed_parities(), CircuitNoise(P), **options)
        errors = experiment.sample(shots, [0]).errors
        row(name, physical.num_qubits, f"{count_two_qubit_gates(physical):,}", errors)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 768)
