"""Clifford+T circuits on QRM(4): errors with gadgets, beside `rotations=True` and bare qubits.

`python -m benchmarks.universal connected`, `devices` or `sizes` runs one part. The first two
want clifft.
"""

import sys
import warnings
from itertools import combinations, permutations

from qiskit import QuantumCircuit

from benchmarks.report import Table, require
from qiskit_qrm import (
    RoutingWarning,
    analyze_faults,
    check_equivalence,
    count_resources,
    generate_qrm_pass_manager,
)
from tests.helpers import circuit_of, encode, measured

P = 1e-3
MOST_ERRORS, MOST_SHOTS = 200, 10_000_000


def hidden_shift():
    """Find the shift, here zero, of a cubic bent function on six bits."""
    circuit = QuantumCircuit(6)
    for triple in (0, 1, 2), (3, 4, 5):
        circuit.h(range(6))
        circuit.barrier()
        circuit.ccz(*triple)
        circuit.barrier()
        circuit.cz(range(3), range(3, 6))
    circuit.h(range(6))
    return measured(circuit)


def t_mirror():
    half = QuantumCircuit(6)
    half.h(range(6))
    half.t([0, 2, 4])
    half.cz(range(5), range(1, 6))
    half.h(range(6))
    whole = half.copy()
    whole.barrier()
    return measured(whole.compose(half.inverse()))


def toffoli():
    """A Toffoli on 1, 1, 0, spelled out in T gates as files have it."""
    circuit = QuantumCircuit(3)
    circuit.x([0, 1])
    circuit.ccx(0, 1, 2)
    return measured(circuit.decompose("ccx"))


def adder():
    """3 + 3 by a ripple-carry adder (Cuccaro et al., quant-ph/0410184): four Toffoli gates."""
    circuit = QuantumCircuit(6)
    circuit.x([1, 2, 3, 4])
    stages = (0, 1, 2), (2, 3, 4)
    for carry, b, a in stages:
        circuit.cx(a, [b, carry])
        circuit.ccx(carry, b, a)
    circuit.cx(4, 5)
    for carry, b, a in reversed(stages):
        circuit.ccx(carry, b, a)
        circuit.cx(a, carry)
        circuit.cx(carry, b)
    return measured(circuit)


def grover():
    """One round on four bits, which finds one of four marked items with certainty.

    They are those with x0 != x1 and x2 != x3: a study tells a wrong shot by such parities.
    """
    circuit, bits = QuantumCircuit(5, 4), range(4)
    circuit.h(bits)
    circuit.cz([0, 0, 1, 1], [2, 3, 2, 3])
    circuit.h(bits)
    circuit.x(bits)
    circuit.ccx(0, 1, 4)
    circuit.ccz(4, 2, 3)
    circuit.ccx(0, 1, 4)
    circuit.x(bits)
    circuit.h(bits)
    circuit.measure(bits, bits)
    return circuit


CIRCUITS = {
    "hidden shift": hidden_shift,
    "T mirror": t_mirror,
    "Toffoli": toffoli,
    "adder": adder,
    "Grover": grover,
}
COLUMNS = "rotations", "error rate", "wrong shots", "predicted", "accepted", "times fewer"


def compare(table, name, backend=None):
    """Add the rows of one circuit: bare, and light with either kind of rotation."""
    from qiskit_qrm.noise import run_study

    logical, encoded = CIRCUITS[name](), {}
    for rotations in True, "fault_tolerant":
        options = {"protection": "light", "preserve": "state", "rotations": rotations}
        physical = generate_qrm_pass_manager(backend, 4, **options).run(logical)
        require(check_equivalence(logical, physical), f"{name} is right")
        encoded[f"`{rotations!r}`".replace("'", '"')] = physical
    noise = {"backend": backend} if backend else {"ps": [P]}
    most = MOST_SHOTS // (5 if backend else 1)
    bare, *points = run_study(
        logical, encoded, **noise, max_errors=MOST_ERRORS, max_shots=most
    ).points
    start = [name, backend.name] if backend else [name]
    table.row(*start, "bare", f"{bare.error_rate:.1e}", f"{bare.errors:,}", "", "100%", "")
    for point, (label, physical) in zip(points, encoded.items(), strict=True):
        analysis = analyze_faults(physical, backend or P)
        table.row(
            *start,
            label,
            f"{point.error_rate:.1e}",
            f"{point.errors:,}",
            f"{analysis.wrong:.1e}",
            f"{point.acceptance:.1%}",
            f"{bare.error_rate / point.error_rate:,.{1 if backend else 0}f}",
        )
    require(not analysis.undetected, f"{name} detects every single fault")


def connected():
    with Table("universal", "circuit", *COLUMNS) as table:
        for name in CIRCUITS:
            compare(table, name)


def devices():
    from qiskit_ibm_runtime.fake_provider import FakeBerlin, FakeBoston

    warnings.simplefilter("ignore", RoutingWarning)
    with Table("universal_devices", "circuit", "backend", *COLUMNS) as table:
        for backend in FakeBoston(), FakeBerlin():
            for name in CIRCUITS:
                compare(table, name, backend)


def sizes():
    def span(gate, places, rotations):
        options = {"protection": "light", "rotations": rotations, "prepare": False}
        circuits = (encode(circuit_of(18, (gate, *each)), 4, **options) for each in places)
        least, *_, most = 2 * sorted(count_resources(each).two_qubit_gates for each in circuits)
        return least if least == most else f"{least} to {most}"

    across = [(0, 6 + b, 12 + c) for b in range(6) for c in range(6)]
    gates = [
        ("T", "t", [(qubit,) for qubit in range(6)]),
        ("CS", "cs", list(combinations(range(6), 2))),
        ("CCZ", "ccz", list(combinations(range(6), 3))),
        ("Toffoli", "ccx", [each for each in permutations(range(6), 3) if each[0] < each[1]]),
        ("Toffoli on three blocks", "ccx", across),
    ]
    with Table(
        "gadgets", "gate", "two-qubit gates of its gadget", "with `rotations=True`"
    ) as table:
        for name, gate, places in gates:
            table.row(name, span(gate, places, "fault_tolerant"), span(gate, places, True))


if __name__ == "__main__":
    for part in sizes, connected, devices:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
