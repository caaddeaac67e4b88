"""A reference for preserve="state": stim follows both circuits, and the paper names the qubits."""

import numpy as np
import stim

from tests.helpers import STIM_NAMES, paper_code, x_then_z


def pieces(circuit):
    """Return the gates between each two barriers as stim circuits, without the measurements."""
    index = {qubit: str(i) for i, qubit in enumerate(circuit.qubits)}
    lines = [[]]
    for item in circuit.data:
        if item.name == "barrier":
            lines.append([])
        elif item.name != "measure":
            name = STIM_NAMES.get(item.name, item.name)
            lines[-1].append(" ".join([name, *(index[q] for q in item.qubits)]))
    return [stim.Circuit("\n".join(piece)) for piece in lines]


def encoded_pauli(pauli, slots, m, blocks):
    x, z = pauli.to_numpy()
    supports = np.zeros((2, blocks, 1 << m), dtype=bool)
    for part, bits, logical in zip(supports, (x, z), paper_code(m)[1:], strict=True):
        for qubit in np.flatnonzero(bits):
            part[slots[qubit][0]] ^= logical[slots[qubit][1]]
    return x_then_z(*supports.reshape(2, -1)) * pauli.sign * 1j ** (int((x & z).sum()) % 4)


def assert_same_states(logical, physical, m, rng=None):
    """Compare the states, with signs, at each barrier and at the end of an unprotected circuit.

    With ``rng``, a random Pauli strikes both at each barrier, so that later gates must be there.
    """
    record = physical.metadata["qiskit_qrm"]
    blocks, width = physical.num_qubits >> m, logical.num_qubits
    ours, theirs = stim.TableauSimulator(), stim.TableauSimulator()
    ours.set_num_qubits(physical.num_qubits)
    theirs.set_num_qubits(width)
    parts, done = pieces(physical), 0
    points = [tuple(point) for point in record["checkpoints"]] + [(len(parts), record["qubits"])]
    for piece, (fences, slots) in zip(pieces(logical), points, strict=True):
        theirs.do(piece)
        for part in parts[done:fences]:
            ours.do(part)
        done = fences
        assert len({tuple(slot) for slot in slots}) == width
        tableau = theirs.current_inverse_tableau().inverse()
        for qubit in range(width):
            stabilizer = encoded_pauli(tableau.z_output(qubit), slots, m, blocks)
            assert ours.peek_observable_expectation(stabilizer) == 1
        if rng is not None:
            strike = stim.PauliString(rng.integers(4, size=width).tolist())
            theirs.do(strike)
            ours.do(encoded_pauli(strike, slots, m, blocks))
    for block in np.eye(blocks, dtype=bool):
        for row in np.kron(block, paper_code(m)[0]):
            for check in x_then_z(row, row ^ row), x_then_z(row ^ row, row):
                assert ours.peek_observable_expectation(check) == 1
