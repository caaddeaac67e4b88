"""The comparison of two experiments on Aer's stabilizer method.

After the physical experiment, the logical one is undone on its outputs and references. The two
are the same exactly when each of those wires is then certain to read zero.
"""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator

from qiskit_qrm import gf2
from qiskit_qrm.lowering import PRIMITIVES, Primitive, inverse_gates
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification.comparison._experiment import NamedPauli, ZeroExperiment, wrong

# Ancilla outcomes are random. A fault that depends on them escapes with probability 2**-shots.
_SHOTS_WITH_MEASUREMENTS = 40
_REFUSAL = (
    "method='aer' takes only Clifford circuits without mid-circuit measurement, reset or control "
    "flow; leave the method at 'exact'"
)


def difference_on_aer(logical: ZeroExperiment, physical: ZeroExperiment) -> str | None:
    """Return the first difference in words, or None. Only the physical experiment has checks."""
    undoing, zeros = _undoing(logical, physical)
    operations = [*_without_rotations(physical), *undoing]
    observables = [*physical.checks, *zeros]
    for observable, value in zip(observables, _run(operations, observables), strict=True):
        if abs(value - 1) > 1e-9:
            return wrong(observable.name, value, 1)
    return None


def _without_rotations(experiment: ZeroExperiment) -> list[Primitive]:
    if any(each.name == "rotation" for each in experiment.operations):
        raise RefusedError(_REFUSAL)
    return [each[:2] for each in experiment.operations]


def _undoing(
    logical: ZeroExperiment, physical: ZeroExperiment
) -> tuple[list[Primitive], list[NamedPauli]]:
    """Return the logical gates backwards on the physical wires, and what should then be +1."""
    gates = _without_rotations(logical)
    own, other = ([*each.outputs, *each.references()] for each in (logical, physical))
    wire_of = {a.wires[0]: b.wires[0] for a, b in zip(own, other, strict=True) if a.axis == "X"}
    if 2 * len(wire_of) < len(own) or any(name not in PRIMITIVES for name, _ in gates):
        raise RefusedError(_REFUSAL)
    undoing = []
    names = {wire: f"the final state of qubit {wire}" for wire in range(logical.width)}
    for name, wires in inverse_gates(gates):
        first, last = wires[0], wires[-1]
        if first not in wire_of:
            # This swap took a qubit out at the end.
            wire_of[first] = wire_of.pop(last)
            continue
        undoing.append((name, tuple(wire_of[wire] for wire in wires)))
        if name == "cx" and first in logical.inputs:
            names[first] = f"the image of logical X on {logical.inputs[first]}"
            names[last] = f"the image of logical Z on {logical.inputs[first]}"
    return undoing, [NamedPauli(names[wire], "Z", (own,)) for wire, own in wire_of.items()]


def _run(operations: list[Primitive], observables: list[NamedPauli]) -> list[float]:
    """Return each observable's mean. Wires that measurements write become classical bits."""
    written = sorted({wires[1] for name, wires in operations if name == "measure"})
    clbit_of = {wire: clbit for clbit, wire in enumerate(written)}
    used = {wire for *_, wires in (*operations, *observables) for wire in wires}
    circuit = QuantumCircuit(len(used) - len(written), len(written))
    qubit_of = dict(zip(sorted(used.difference(written)), circuit.qubits, strict=True))
    for name, wires in operations:
        if name == "measure":
            circuit.measure(qubit_of[wires[0]], clbit_of[wires[1]])
        elif clbit_of.keys().isdisjoint(wires):
            getattr(circuit, name)(*(qubit_of[wire] for wire in wires))
        else:
            raise RefusedError(_REFUSAL)
    for label, (_, axis, wires) in enumerate(observables):
        if qubits := [qubit_of[wire] for wire in wires if wire in qubit_of]:
            circuit.save_expectation_value(Pauli(axis * len(qubits)), qubits, str(label))
    if not circuit.data:
        return []
    simulator = AerSimulator(method="stabilizer", seed_simulator=0)
    result = simulator.run(circuit, shots=_SHOTS_WITH_MEASUREMENTS if written else 1).result()
    if not result.success:
        raise RuntimeError(f"Aer could not run the check: {result.status}")
    data = result.data()
    bits = gf2.unpack([int(key, 16) for key in data.get("counts", ["0"])], len(written))
    parities = (
        np.bitwise_xor.reduce(bits[:, [clbit_of[w] for w in wires if w in clbit_of]], axis=1)
        for *_, wires in observables
    )
    return [
        data.get(str(label), 1) * (1 - 2 * parity.mean()) for label, parity in enumerate(parities)
    ]
