"""Many state vectors of one circuit at once, for shots or for faults. It knows nothing of codes.

Row r is the state C sum_x a[r, x] |x + f[r]>. The Clifford C holds all Clifford gates so far and
is the same for every row, so only rotations and measurements touch the amplitudes. Those are kept
for the few x that any row needs. Nothing is approximated.
"""

import copy
from functools import cache
from itertools import chain

import numpy as np
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford

from tests.classical import OPERATORS

NEGLIGIBLE = 1e-12
AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "rzz": "ZZ", "rxx": "XX", "t": "Z", "tdg": "Z"}
FIXED_ANGLES = {"t": np.pi / 4, "tdg": -np.pi / 4}


def times(first, second):
    """Multiply two Paulis, each given as (x, z, k) for i**k X**x Z**z."""
    (x, z, k), (u, v, n) = first, second
    return x ^ u, z ^ v, (k + n + 2 * (z & u).bit_count()) % 4


def anticommute(first, second):
    return (first[0] & second[1] ^ first[1] & second[0]).bit_count() & 1


def ones(word):
    return [at for at, digit in enumerate(reversed(f"{word:b}")) if digit == "1"]


@cache
def images(name, quarters=None):
    """For each X and Z that a Clifford gate G changes: G^-1 P G, as a phase and its factors."""
    gate = get_standard_gate_name_mapping()[name]
    inverse = Clifford(gate if quarters is None else type(gate)(quarters * np.pi / 2)).adjoint()
    changes = []
    for row, (x, z, sign) in enumerate(zip(inverse.x, inverse.z, inverse.phase, strict=True)):
        phase, factors = int(2 * sign + (x & z).sum()), np.flatnonzero([*x, *z]).tolist()
        if phase or factors != [row]:
            changes.append((row, phase, factors))
    return changes


def steps_of(circuit, qubits=None, clbits=None):
    """List a circuit as (name, qubits, detail), with its loops of fixed length written out."""
    wire = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits), strict=True))
    bit = dict(zip(circuit.clbits, clbits or range(circuit.num_clbits), strict=True))
    steps = []
    for item in circuit.data:
        name, on = item.name, [wire[qubit] for qubit in item.qubits]
        if item.is_control_flow():
            into = [bit[clbit] for clbit in item.clbits]
            bodies = [steps_of(body, on, into) for body in item.operation.blocks]
            if name == "for_loop":
                steps += bodies[0] * len(item.params[0])
            else:
                steps.append((name, on, (evaluator(item.operation.condition, bit), *bodies)))
        elif name.startswith("measure"):
            steps.append(("measure", on, bit[item.clbits[0]]))
        elif name in AXES:
            angle = FIXED_ANGLES.get(name) or float(item.params[0])
            if abs(np.sin(2 * angle)) < NEGLIGIBLE:
                steps.append(("clifford", on, images(name, round(2 * angle / np.pi) % 4)))
            else:
                steps.append(("rotation", on, (AXES[name], angle)))
        elif name == "reset":
            steps.append((name, on, None))
        elif name not in ("barrier", "delay"):
            steps.append(("clifford", on, images(name)))
    return steps


def evaluator(node, bit):
    """Return the function from rows of bits to the values of a condition on single bits."""
    if isinstance(node, tuple):
        return evaluator(expr.equal(node[0], bool(node[1])), bit)
    if isinstance(node, expr.Value):
        return lambda bits: np.full(len(bits), node.value)
    if isinstance(node, expr.Var):
        assert isinstance(node.var, Clbit)
        return lambda bits: bits[:, bit[node.var]]
    if isinstance(node, expr.Unary):
        operand = evaluator(node.operand, bit)
        return lambda bits: ~operand(bits)
    left, right = evaluator(node.left, bit), evaluator(node.right, bit)
    combine = OPERATORS[node.op.name]
    return lambda bits: combine(left(bits), right(bits))


class StateVectors:
    """With ``rng`` a measurement draws an outcome for each row. Without, it splits the row.

    Attributes:
        bits: The classical bits of each row.
        origins: The first row that each descends from.
        weights: Its probability, given that one.
    """

    def __init__(self, circuit, rows, rng=None):
        width = self._width = circuit.num_qubits
        # C^-1 P C, for the X of each qubit and then for the Z of each.
        self._frame = [(1 << q, 0, 0) for q in range(width)]
        self._frame += [(0, 1 << q, 0) for q in range(width)]
        self._keys, self._amplitudes = [0], np.ones((rows, 1), dtype=complex)
        self._offsets, self._rng = np.zeros((rows, width), dtype=bool), rng
        self.bits = np.zeros((rows, circuit.num_clbits), dtype=bool)
        self.origins, self.weights = np.arange(rows), np.ones(rows)

    def run(self, steps):
        """Return the groups of rows at the end, one for each way through the branches."""
        groups = [self]
        for step in steps:
            if step[0] in ("if_else", "while_loop"):
                groups = [end for group in groups for end in group._branch(step)]
            else:
                for group in groups:
                    group._apply(*step)
        return groups

    def _branch(self, step):
        name, _, (condition, body, *otherwise) = step
        holds = condition(self.bits)
        ways = (holds, body + [step] * (name == "while_loop")), (~holds, chain(*otherwise))
        return [end for rows, way in ways if rows.any() for end in self.part(rows).run(way)]

    def _apply(self, name, qubits, detail):
        if name == "clifford":
            self._clifford(qubits, detail)
        elif name == "rotation":
            self._rotate(self._pulled_back(detail[0], qubits), detail[1])
        else:
            outcomes = self._measure(self._pulled_back("Z", qubits))
            if name == "measure":
                self.bits[:, detail] = outcomes
            else:
                self.strike("X", qubits, outcomes)

    def read_out(self, measurements):
        """End with these measurements, and give each outcome of each row a row, without a state.

        Those that are diagonal come last and at once, so that no amplitudes are copied for them.
        """
        diagonal = []
        for step in measurements:
            if self._pulled_back("Z", step[1])[0]:
                self._apply(*step)
            else:
                diagonal.append(step)
        chances = abs(self._amplitudes) ** 2
        rows, columns = np.nonzero(chances > NEGLIGIBLE)
        self._amplitudes = self._amplitudes[:, :0]
        self._keep(rows)
        self.weights *= chances[rows, columns]
        for _, qubits, clbit in diagonal:
            _, z, k = self._pulled_back("Z", qubits)
            self.bits[:, clbit] = self._parities(z) ^ (self._signs(z) * 1j**k == -1)[columns]

    def strike(self, letters, qubits, rows):
        """Apply a Pauli to some rows."""
        self._strike(self._pulled_back(letters, qubits), rows)

    def outcomes(self):
        """Return each row's bits as a string, the last bit first."""
        return [row.tobytes().decode() for row in self.bits[:, ::-1] + np.uint8(ord("0"))]

    def part(self, rows):
        """Return a copy with these rows, which may repeat."""
        part = copy.copy(self)
        part._frame = list(self._frame)
        part._keep(rows)
        return part

    def _keep(self, rows):
        for name in "_amplitudes", "_offsets", "bits", "origins", "weights":
            setattr(self, name, getattr(self, name)[rows])

    def _clifford(self, qubits, changes):
        places = qubits + [self._width + qubit for qubit in qubits]
        before = [self._frame[place] for place in places]
        for row, phase, factors in changes:
            image = 0, 0, phase
            for factor in factors:
                image = times(image, before[factor])
            self._frame[places[row]] = image

    def _pulled_back(self, letters, qubits):
        pauli = 0, 0, letters.count("Y") % 4
        for letter, qubit in zip(letters, qubits, strict=True):
            if letter in "XY":
                pauli = times(pauli, self._frame[qubit])
            if letter in "YZ":
                pauli = times(pauli, self._frame[self._width + qubit])
        return pauli

    def _parities(self, z):
        return np.logical_xor.reduce(self._offsets[:, ones(z)], axis=1)

    def _signs(self, z):
        return np.array([1 - 2 * ((key & z).bit_count() & 1) for key in self._keys])

    def _strike(self, pauli, rows):
        self._amplitudes[rows] *= self._signs(pauli[1])
        for qubit in ones(pauli[0]):
            self._offsets[rows, qubit] ^= True

    def _image(self, pauli):
        """Return the amplitudes after a Pauli, and make room for them among the keys."""
        x, z, k = pauli
        column = {key: at for at, key in enumerate(self._keys)}
        if new := [key ^ x for key in self._keys if key ^ x not in column]:
            self._keys = self._keys + new
            column = {key: at for at, key in enumerate(self._keys)}
            blank = np.zeros((len(self._amplitudes), len(new)))
            self._amplitudes = np.hstack([self._amplitudes, blank])
        sources = [column[key ^ x] for key in self._keys]
        image = self._amplitudes[:, sources] * (1j**k * self._signs(z)[sources])
        image[self._parities(z)] *= -1
        return image

    def _store(self, amplitudes, allowed=True):
        needed = np.flatnonzero(allowed & (abs(amplitudes) > NEGLIGIBLE).any(axis=0))
        self._keys, self._amplitudes = [self._keys[at] for at in needed], amplitudes[:, needed]

    def _rotate(self, axis, angle):
        image = self._image(axis)
        self._store(np.cos(angle / 2) * self._amplitudes - 1j * np.sin(angle / 2) * image)

    def _measure(self, pauli):
        x, z, k = pauli
        if not x and len(set(signs := self._signs(z).tolist())) == 1:
            return self._parities(z) ^ (signs[0] * 1j**k == -1)
        image = self._image(pauli)
        chance = (1 - (self._amplitudes.conj() * image).real.sum(axis=1)) / 2
        if self._rng is None:
            outcomes, rows = np.nonzero([1 - chance > NEGLIGIBLE, chance > NEGLIGIBLE])
            self._keep(rows)
            outcomes, image, chance = outcomes > 0, image[rows], chance[rows]
            self.weights *= np.where(outcomes, chance, 1 - chance)
        else:
            outcomes = self._rng.random(len(chance)) < chance
        image[outcomes] *= -1
        pivot = x & -x
        self._store(self._amplitudes + image, np.array([not key & pivot for key in self._keys]))
        self._amplitudes /= np.linalg.norm(self._amplitudes, axis=1, keepdims=True)
        if pivot:
            # Half of the amplitudes now repeat the rest. The Clifford (Z + P) / sqrt(2), with Z on
            # the pivot, makes them again, from rows whose pivot bit is the outcome.
            self._strike(pauli, outcomes != self._offsets[:, pivot.bit_length() - 1])
            self._frame = [reflected(each, (0, pivot, 0), pauli) for each in self._frame]
        return outcomes


def reflected(pauli, first, second):
    """Conjugate a Pauli by the sum of two that anticommute."""
    one, other = anticommute(pauli, first), anticommute(pauli, second)
    if one == other:
        return times(pauli, (0, 0, 2)) if one else pauli
    return times(pauli, times(second, first) if one else times(first, second))


def sample(circuit, shots, rng):
    """Return the outcome of each shot."""
    groups = StateVectors(circuit, shots, rng).run(steps_of(circuit))
    return [outcome for group in groups for outcome in group.outcomes()]
