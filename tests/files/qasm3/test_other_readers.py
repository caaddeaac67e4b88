"""Generated programs give what two independent readers make of them.

For a longer run: python -m tests.files.qasm3.test_other_readers FIRST_SEED LAST_SEED
"""

import random
import sys
import warnings
from collections import Counter

import numpy as np
import pytest
import qiskit_qasm3_import
from qiskit.circuit import BreakLoopOp, ContinueLoopOp, ForLoopOp, IfElseOp, WhileLoopOp
from qiskit.quantum_info import Operator, random_statevector

from tests.classical import value_of
from tests.files.qasm3.programs import DIRECTIVES, SPACES, both_texts
from tests.files.reading import HEAD_3, loads

START = random_statevector(8, seed=1)


class Run:
    """Runs a circuit whose first three qubits are never measured, and whose others are bits."""

    def __init__(self, circuit):
        self.state, self.values = START, Counter()
        self.block(circuit, {bit: bit for bit in circuit.clbits}, range(circuit.num_qubits))

    def block(self, body, clbits, qubits):
        for each in body.data:
            operation, on = each.operation, [qubits[body.find_bit(q).index] for q in each.qubits]
            if isinstance(operation, (BreakLoopOp, ContinueLoopOp)):
                return operation.name
            if each.is_control_flow():
                if jump := self.control(operation, clbits, [clbits[c] for c in each.clbits], on):
                    return jump
            elif each.name == "measure":
                self.values[clbits[each.clbits[0]]] = self.values[on[0]]
            elif on[0] >= 3:
                assert each.name == "x"
                self.values[on[0]] ^= 1
            else:
                self.state = self.state.evolve(Operator(operation), on)
        return None

    def control(self, operation, outer, clbits, qubits):
        def run(body):
            return self.block(body, dict(zip(body.clbits, clbits, strict=True)), qubits)

        def holds():
            return value_of(operation.condition, {c: self.values[outer[c]] for c in outer})

        if isinstance(operation, IfElseOp):
            taken = operation.blocks[not holds() :]
            return run(taken[0]) if taken else None
        if isinstance(operation, WhileLoopOp):
            while holds() and run(operation.blocks[0]) != "break_loop":
                pass
            return None
        assert isinstance(operation, ForLoopOp)
        values, index, body = operation.params
        for value in values:
            bound = body.assign_parameters({index: value}, strict=False) if index else body
            if run(bound) == "break_loop":
                break
        return None


def brakets_state(text):
    interpreter = pytest.importorskip("braket.default_simulator.openqasm.interpreter")
    state = START
    for gate in interpreter.Interpreter().build_circuit(text).instructions:
        matrix = gate.matrix
        for value in reversed(gate.control_state):
            on, off = np.diag([1 - value, value]), np.diag([value, 1 - value])
            matrix = np.kron(on, matrix) + np.kron(off, np.eye(len(matrix)))
        state = state.evolve(Operator(matrix), list(gate.targets[::-1]))
    return state


def is_read_as_braket_does(seed):
    """Return False for a refusal, which only a program that depends on measurements may get."""
    ours, theirs = both_texts(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            circuit = loads(ours)
        except ValueError as error:
            if seed % 2 and ": line " in str(error):
                return False
            raise
        assert Run(circuit).state.equiv(brakets_state(theirs), atol=1e-7), ours
    return True


def qiskit_program(rng, depth, declares=True):
    """What Qiskit's importer reads and Braket's does not: the standard library, and registers."""

    def statement():
        a, b, c = (f"q[{at}]" for at in rng.sample(range(3), 3))
        angle, at = rng.choice(["pi / 4", "-0.3", "2 * pi / 3", "1.5 - tau"]), rng.randrange(2)
        modifier = rng.choice(["", "inv @", "pow(2) @"])
        choices = [
            f"{modifier} {rng.choice(['sdg', 'sx', 'tdg', 'h', f'p({angle})'])} {a};",
            f"{modifier} {rng.choice(['ch', 'CX', f'crx({angle})', f'cphase({angle})'])} {a}, {b};",
            f"{rng.choice(['ctrl', 'negctrl'])} @ {modifier} swap {a}, {b}, {c};",
            f"cu({angle}, 0.2, 0.3, {angle}) {a}, {b};",
            f"u3({angle}, 0.2, {angle}) {rng.choice(['pair', 'q[-1]', 'q[0:2:2]', 'q[1:]'])};",
            f"cy pair[{at}], q[1];",
            f"x k[{at}];",
            rng.choice(["c = measure k;", f"measure k[{at}] -> c[0];"]),
        ]
        if depth:
            inner = (f"{{ {qiskit_program(rng, depth - 1, False)} }}" for _ in range(3))
            test = rng.choice([f"c[{at}]", f"!c[{at}]", f"c == {rng.randrange(4)}"])
            choices += [f"if ({test}) {next(inner)} else {next(inner)}", f"if ({test}) h {a};"]
            choices += [f"for int i in [0:2:3] {next(inner)}", f"for int i in {{1, 4}} rx(i) {a};"]
        return rng.choice(choices) + rng.choice(SPACES)

    if not declares:
        return "".join(statement() for _ in range(3))
    start = HEAD_3 + "qubit[3] q; qubit[2] k; bit[2] c; let pair = q[2:2] ++ q[0:0];\n"
    return start + "".join(rng.choice(["", DIRECTIVES[1][1:-2]]) + statement() for _ in range(8))


def check_against_qiskit(seed):
    text = qiskit_program(random.Random(seed), 2)
    ours, theirs = Run(loads(text)), Run(qiskit_qasm3_import.parse(text))
    assert ours.state.equiv(theirs.state, atol=1e-7), text


@pytest.mark.slow
def test_against_braket():
    assert sum(map(is_read_as_braket_does, range(60))) >= 45


@pytest.mark.parametrize("seed", range(15))
def test_against_qiskit(seed):
    check_against_qiskit(seed)


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]) + 1)
    read = sum(map(is_read_as_braket_does, seeds))
    print(f"Braket: {read} programs read alike, {len(seeds) - read} refused with their line")
    for each in seeds:
        check_against_qiskit(each)
    print(f"Qiskit: {len(seeds)} programs read alike")
