"""A seed gives a case: codes, options, a backend or none, and a circuit that they all accept."""

from dataclasses import dataclass
from functools import cache
from math import comb, pi
from random import Random

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

from qiskit_qrm import EncodeQRM, QRMRegister, generate_qrm_pass_manager

BITS = 3
ANGLE, VALUE = Parameter("angle"), 0.9
PAULIS = ("x", "y", "z")
CLIFFORDS = {1: ("h", "h", "h", "s", "sdg", "sx", *PAULIS), 2: ("cx", "cx", "cz", "cy", "swap")}
EIGHTH_TURNS = {1: ("t", "tdg", "rx", "ry", "rz"), 2: ("cs", "rzz", "rxx"), 3: ("ccx", "ccz")}
BASES = {
    "cz": ["cz", "rz", "sx", "x"],
    "cx": ["cx", "rz", "sx", "x"],
    "ecr": ["ecr", "rz", "sx", "x"],
    "rzz": ["cz", "rzz", "rz", "sx", "x"],
}
LATTICES = {
    "line": lambda: CouplingMap.from_line(26),
    "grid": lambda: CouplingMap.from_grid(8, 8),
    "heavy-hex": lambda: CouplingMap.from_heavy_hex(5),
    "all": lambda: CouplingMap.from_full(64),
}


@dataclass
class Case:
    """``registers`` has the m of each ``QRMRegister``; the other qubits fill blocks of ``m``."""

    m: int
    registers: list
    width: int
    options: dict
    device: tuple | None
    steps: list

    def circuit(self):
        blocks = [QRMRegister(m, f"data{at}") for at, m in enumerate(self.registers)]
        others = QuantumRegister(self.width - sum(map(len, blocks)), "q")
        bits = ClassicalRegister(BITS, "c"), ClassicalRegister(min(self.width, 20), "block")
        circuit = QuantumCircuit(*blocks, others, *bits)
        write(circuit, self.steps)
        return circuit

    def encoded(self, logical):
        if self.device is None:
            return EncodeQRM(self.m, **self.options)(logical)
        lattice, basis, level = self.device
        return generate_qrm_pass_manager(
            target(lattice, basis), self.m, optimization_level=level, **self.options
        ).run(logical)

    @property
    def is_provable(self):
        """Whether all of its branches apply Paulis."""
        return all(map(is_provable, self.steps))


@cache
def target(lattice, basis):
    coupling = LATTICES[lattice]()
    return GenericBackendV2(
        coupling.size(), BASES[basis], coupling_map=coupling, control_flow=True, seed=1
    ).target


def is_provable(step, nested=False):
    name, *arguments = step
    if name in ("if", "switch"):
        return all(is_provable(inner, True) for body in arguments[1:] for inner in body)
    if name == "for":
        return all(is_provable(inner, nested) for inner in arguments[1])
    return name in PAULIS if nested else name != "until"


def write(circuit, steps):
    """Append steps such as ("cx", 0, 1) and ("if", ("bit", 0, 1), [("x", 2)], [])."""
    for name, *arguments in steps:
        if name == "if":
            with circuit.if_test(condition(circuit.cregs[0], *arguments[0])) as otherwise:
                write(circuit, arguments[1])
            if arguments[2]:
                with otherwise:
                    write(circuit, arguments[2])
        elif name == "switch":
            with circuit.switch(circuit.cregs[0]) as case:
                for label, body in zip((arguments[0], case.DEFAULT), arguments[1:], strict=True):
                    with case(label):
                        write(circuit, body)
        elif name == "for":
            with circuit.for_loop(range(arguments[0])):
                write(circuit, arguments[1])
        elif name == "until":
            qubit, bit = arguments
            with circuit.while_loop((circuit.clbits[bit], 1)):
                write(circuit, [("reset", qubit), ("h", qubit), ("measure", qubit, bit)])
        else:
            getattr(circuit, name)(*(ANGLE if each == "angle" else each for each in arguments))


def condition(register, kind, first, second):
    if kind == "bit":
        return register[first], second % 2
    if kind == "register":
        return register, first + second
    return getattr(expr, kind)(register[first], register[second])


def logical_qubits(m):
    return comb(m, m // 2)


def draw(seed):
    """Return the case of a seed. What is slow to compile is rare, and small."""
    random = Random(seed)

    def pick(weights):
        return random.choices(list(weights), list(weights.values()))[0]

    m = pick({2: 26, 4: 18, 6: 1})
    protection = pick({"none": 3, "light": 4, "detect": 3, "correct": 8 * (m == 6)})
    verified = protection in ("detect", "correct")
    tolerant = m > 2 and protection != "none"
    # By default "correct" has a round after each layer, which takes minutes to simulate.
    rounds = {None: 5 * (protection != "correct"), 1: m == 2, 4: m < 6, 40: 1}
    options = {
        "protection": protection,
        "preserve": pick({"channel": 1, "state": 1}),
        "relabel": pick({False: 10 if m == 4 else 2, True: 1}),
        "rotations": protection != "correct"
        and pick({False: 3, True: 2, "fault_tolerant": 3 * tolerant}),
        "method": pick({"optimized": 6, "paper": m < 6}),
        "check_every": pick(rounds) if verified else None,
        "repeat": verified and pick({False: 4, True: m == 2, 2: 1}),
        "seed": pick({0: 15, 1: 1}),
        "effort": pick({0: 20, 1: 1}),
    }
    options["prepare"] = options["preserve"] == "state" or random.random() < 0.85
    blocks = pick({2: {1: 2, 2: 3, 3: 1}, 4: {1: 12, 2: 6, 3: 1}, 6: {1: 1}}[m])
    device = None
    if m < 6 and random.random() < (0.16 if m == 2 else 0.1):
        # Measuring a part of a block takes an ancilla block, and checking that takes two more.
        needed = blocks + 1 + 2 * verified << m
        lattices = [name for name in LATTICES if needed <= target(name, "cz").num_qubits]
        is_long = options["method"] == "paper" or options["check_every"] == 4
        if lattices and (m == 2 or not is_long):
            device = random.choice(lattices), random.choice(list(BASES)), pick({0: 9, 1: 1})
    registers = [m] * random.randrange(blocks + 1) if random.random() < 0.2 else []
    k = logical_qubits(m)
    width = k * blocks - (0 if len(registers) == blocks else pick({0: 1, random.randrange(k): 1}))
    groups = [range(width)]
    if m == 4 and not device and options["rotations"] in (False, True) and random.random() < 0.1:
        registers, width, groups = [2, *registers], width + 2, [range(2), range(2, width + 2)]
    steps = Steps(random, groups, k, options).program(short=m == 6 or "paper" in options.values())
    return Case(m, registers, width, options, device, steps)


class Steps:
    """Draws steps. Gates stay within one of the ``groups`` of qubits, which have one code each."""

    def __init__(self, random, groups, k, options):
        self._random, self._rotations = random, options["rotations"]
        self._blocks = [group[at : at + k] for group in groups for at in range(0, len(group), k)]
        most = 3 if k > 6 else 6
        self._groups = [random.sample(group, min(len(group), most)) for group in groups]
        self._budget = {"rotation": 3 * bool(self._rotations), "control": 2}
        self._budget["control"] *= options["protection"] != "correct"

    def program(self, *, short):
        random = self._random
        kinds = {"gate": 6, "rotation": 3, "barrier": 2, "idle": 1}
        if random.random() < 0.6:
            kinds |= {"measure": 3, "reset": 1, "control": 3 * (random.random() < 0.6)}
        steps = [("h", qubit) for qubit in self._groups[-1] if random.random() < 0.4]
        steps += self._some(kinds, random.randint(1, 4 if short else 10))
        if random.random() < 0.95:
            steps += [("h", qubit) for qubit in self._groups[-1] if random.random() < 0.2]
            steps += [("barrier",)] * (random.random() < 0.3)
            read = [qubit for group in self._groups for qubit in group if random.random() < 0.8]
            steps += [("measure", qubit, BITS + at) for at, qubit in enumerate(read)]
        return steps + self._some({"barrier": 1, "idle": 1, "gate": 1}, random.random() < 0.2)

    def _some(self, kinds, count):
        steps = []
        for _ in range(count):
            allowed = {kind: w for kind, w in kinds.items() if self._budget.get(kind, 1)}
            (kind,) = self._random.choices(list(allowed), list(allowed.values()))
            if kind in self._budget:
                self._budget[kind] -= 1
            steps += getattr(self, f"_{kind}")()
        return steps

    def _qubits(self, most=1):
        group = self._random.choice(self._groups)
        return self._random.sample(group, self._random.randint(1, min(most, len(group))))

    def _gate(self):
        qubits = self._qubits(2)
        return [(self._random.choice(CLIFFORDS[len(qubits)]), *qubits)]

    def _pauli(self):
        return [(self._random.choice(PAULIS), *self._qubits())]

    def _rotation(self):
        random, qubits = self._random, self._qubits(self._random.choice([1, 2, 2, 3]))
        name, angles = random.choice(EIGHTH_TURNS[len(qubits)]), [pi / 4, -pi / 4, 3 * pi / 4, pi]
        angles += [0.7, -2.3, "angle"] * 2 * (self._rotations is True)
        return [(name, *[random.choice(angles)] * name.startswith("r"), *qubits)]

    def _idle(self, qubits=None):
        """Steps that do nothing, and yet follow a measurement or precede a reset."""
        qubits = qubits or self._random.choice([self._qubits(), self._block()])
        return self._random.choice(
            [[("id", qubits)], [("x", qubits), ("x", qubits)], [("delay", 16, qubits)]]
        )

    def _block(self):
        return list(self._random.choice(self._blocks))

    def _barrier(self):
        return [("barrier", *self._random.choice([[], self._qubits(3)]))]

    def _measure(self):
        random, qubits, first = self._random, self._qubits(), self._random.randrange(BITS)
        if random.random() < 0.4:
            qubits, first = self._block(), random.choice([0, BITS])
        measure = "measure", qubits, list(range(first, first + len(qubits)))
        sequels = [[], [], [], self._barrier(), self._idle(qubits), [measure]]
        return [measure, *random.choice(sequels), *random.choice(sequels)]

    def _reset(self):
        return [("reset", self._random.choice([self._qubits(), self._qubits(3), self._block()]))]

    def _control(self):
        random, (qubit,) = self._random, self._qubits()
        first, second = random.sample(range(BITS), 2)
        kinds = {"pauli": 1}
        # A bit that is measured in control flow is refused if blocks of two codes write to it.
        measures = len(self._groups) == 1
        if random.random() < 0.4:
            kinds = {"gate": 4, "rotation": 2, "measure": measures, "reset": 1, "barrier": 1}
            kinds["control"] = measures
        body, other = (
            self._some(kinds, random.randint(1, 2)),
            self._some(kinds, random.randrange(2)),
        )
        test = random.choice(["bit", "bit", "register", "bit_xor", "logic_or"]), first, second
        choices = {
            0: ("if", test, body, other),
            1: ("switch", first, body, other),
            2: ("for", 2, body),
            3: ("until", qubit, first),
        }
        (kind,) = random.choices(list(choices), [10, 2, 1, measures])
        return [("h", qubit), ("measure", qubit, first)] * (random.random() < 0.7) + [choices[kind]]
