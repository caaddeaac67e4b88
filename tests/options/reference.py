"""The exact outcomes of a logical circuit, from Qiskit's matrices of its gates."""

from collections import defaultdict

from qiskit.circuit import CASE_DEFAULT

from tests.classical import value_of

NEGLIGIBLE = 1e-14


def distribution(circuit):
    """Return the probability of each key that counts of the circuit can have."""
    start = dict.fromkeys(circuit.clbits, 0), {0: 1}
    chances = defaultdict(float)
    for bits, state in run(circuit, circuit, [start]):
        registers = ("".join(str(bits[bit]) for bit in register) for register in circuit.cregs)
        chances[" ".join(registers)[::-1]] += weight(state)
    return chances


def weight(state):
    return sum(abs(amplitude) ** 2 for amplitude in state.values())


def run(circuit, body, histories):
    """Follow each history: the bits so far, and the amplitudes, which are never normalised."""
    for item in body.data:
        name, operation = item.name, item.operation
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        if name in ("measure", "reset"):
            histories = [part for each in histories for part in split(*each, *qubits, item.clbits)]
        elif name == "for_loop":
            for _ in operation.params[0]:
                histories = run(circuit, operation.blocks[0], histories)
        elif item.is_control_flow():
            histories = [end for each in histories for end in branch(circuit, operation, each)]
        elif name not in ("barrier", "delay"):
            columns = operation.to_matrix().T.tolist()
            histories = [(bits, evolved(state, columns, qubits)) for bits, state in histories]
    return histories


def branch(circuit, operation, history):
    if operation.name == "switch_case":
        cases = operation.cases()
        body = cases.get(value_of(operation.target, history[0]), cases.get(CASE_DEFAULT))
    else:
        body = (*operation.blocks, None)[not value_of(operation.condition, history[0])]
    if body is None:
        return [history]
    ends = run(circuit, body, [history])
    if operation.name == "while_loop":
        return [end for each in ends for end in branch(circuit, operation, each)]
    return ends


def split(bits, state, qubit, clbits):
    for outcome in 0, 1:
        cleared = 0 if clbits else outcome << qubit
        part = {key ^ cleared: a for key, a in state.items() if key >> qubit & 1 == outcome}
        if weight(part) > NEGLIGIBLE:
            yield bits | dict.fromkeys(clbits, outcome), part


def evolved(state, columns, qubits):
    spread = [sum((i >> at & 1) << q for at, q in enumerate(qubits)) for i in range(len(columns))]
    entries = {
        source: [(to, entry) for to, entry in zip(spread, column, strict=True) if entry]
        for source, column in zip(spread, columns, strict=True)
    }
    result = defaultdict(complex)
    for key, amplitude in state.items():
        for to, entry in entries[key & spread[-1]]:
            result[key & ~spread[-1] | to] += entry * amplitude
    return {key: amplitude for key, amplitude in result.items() if abs(amplitude) > NEGLIGIBLE}
