"""Seeded programs in the part of OpenQASM 3 that Braket's interpreter reads as it is specified.

Gates act on ``q``. The qubits ``k`` stay in basis states, so measuring them gives known bits. Text
in the form «ours¦theirs» lets the other reader have a variable in the place of each of them, and
a cast where it would not convert an argument.
"""

import random
import re

# Each gate's angles and qubits.
GATES = dict.fromkeys(["h", "x", "y", "z", "s", "si", "t", "ti", "v", "vi"], (0, 1))
GATES |= dict.fromkeys(["rx", "ry", "rz", "phaseshift", "gpi", "gpi2"], (1, 1))
GATES |= dict.fromkeys(["cnot", "cy", "cz", "cv", "swap", "iswap", "ecr"], (0, 2))
GATES |= dict.fromkeys(["xx", "yy", "zz", "xy", "pswap", "cphaseshift", "cphaseshift01"], (1, 2))
GATES |= {"U": (3, 1), "prx": (2, 1), "ms": (3, 2), "ccnot": (0, 3), "cswap": (0, 3)}
START = """OPENQASM 3.0;
qubit[3] q;
«qubit[2] k;¦bool k0 = false; bool k1 = true;»
«x k[1];¦» bit m0 = «measure k[0]¦k0»; bit m1 = «measure k[1]¦k1»;
array[int[8], 2, 3] table = {{0, 1, 2}, {5, 4, 3}};
array[float[64], 3] turns = {1, 3, 0.5};
int[32] n = 2; uint[3] u = 5; float[64] f = 1; bool flag = false;
def half(float[64] x) -> float[64] { return «x¦float[64](x)» / 2; }
def low(uint[2] x) -> int[32] { return «x¦uint[2](x)»; }
def turn(qubit a, int[32] times) { for int j in [1:times] { rx(j / 2) a; t a; } }
def read(«qubit a¦bool a») -> bit { bit r = «measure a¦a»; return r; }
gate own(x) a, b { ry(x / «2¦2.0») a; cnot a, b; t b; }
"""
SPACES = [" ", " ", "\n", "\n", "\t", " /* ; } x q; */ ", " // x q; /*\n"]
DIRECTIVES = ["«pragma a {1} /*\n¦»", "«@note x q; {}\n¦»", "«#pragma b; x q; x q;\n¦»"]


def both_texts(seed):
    """Return a program for our reader, and the same for one that does not measure."""
    text = START + Writer(seed).program()
    return [re.sub("«(.*?)¦(.*?)»", side, text, flags=re.DOTALL) for side in (r"\1", r"\2")]


class Writer:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.measures = seed % 2
        self.indices = []

    def any(self, *choices):
        choice = self.rng.choice(choices)
        return choice() if callable(choice) else choice

    def program(self):
        return "".join(self.any("", "", *DIRECTIVES) + self.statement(2) + "\n" for _ in range(6))

    def count(self, depth=2):
        """An integer that is not negative, since Braket's division rounds down."""
        leaves = [str(self.rng.randrange(6)), "n", "u", *self.indices, *self.indices]
        if not depth:
            return self.any(*leaves)
        a, b = self.count(depth - 1), self.count(depth - 1)
        return self.any(
            *leaves,
            f"({a} + 0 + {b})",
            f"({a} * 1 * {b} % 7)",
            f"({a} / (1 + {b}))",
            f"table[{a} % 2, {b} % 3]",
            f"low({a})",
            f"uint[2]({a} + 3)",
            f"int[8](2.7 * {a})",
        )

    def angle(self, depth=2):
        leaves = ["pi / 3", "0.25", "-1.5e-1", "f", "2", *self.indices]
        if not depth:
            return self.any(*leaves)
        a, b = self.angle(depth - 1), self.angle(depth - 1)
        return self.any(
            *leaves,
            self.count,
            f"({a} - {b})",
            f"{a} * {b} / 2.0",
            f"half({self.count(0)})",
            f"turns[{self.count(0)} % 3] / 2",
            f"{self.any('sin', 'cos', 'arctan')}({a})",
        )

    def condition(self):
        known = ["flag", "!flag", f"{self.count()} {self.any('<', '==', '>=')} {self.count()}"]
        measured = ["m0", "!m1", "m0 ^ m1", "m0 == m1", "m0 && !m1", "flag || m1"]
        return self.any(*known, *measured * self.measures)

    def gate(self):
        name = self.any(*GATES, "own", "own", "own")
        angles, width = GATES.get(name, (1, 2))
        call = name + (f"({', '.join(self.angle() for _ in range(angles))})" if angles else "")
        for _ in range(self.any(0, 0, 1, 2)):
            modifier = self.any("inv", "ctrl", "negctrl", "inv" if name == "own" else "pow(2)")
            if width + ("ctrl" in modifier) <= 3:
                call, width = f"{modifier} @ {call}", width + ("ctrl" in modifier)
        qubits = [f"q[{at}]" for at in self.rng.sample(range(3), width)]
        if width == 1:
            qubits = [self.any(*qubits, *qubits, "q[0:1]", "q[{2, 0}]", f"q[{self.count()} % 3]")]
        return f"{call} {', '.join(qubits)};"

    def assignment(self):
        return self.any(
            f"n = {self.count()};",
            f"u += {self.count()} + 0;",
            f"f = {self.angle()};",
            f"flag = {self.condition()};",
        )

    def measurement(self):
        bit, at = self.any("m0", "m1"), self.any(0, 1)
        return self.any(
            f"«x k[{at}]¦k{at} = !k{at}»;",
            f"{bit} = «measure k[{at}]¦k{at}»;",
            f"{bit} = read(«k[{at}]¦k{at}»);",
            f"{bit} = !read(«k[{at}]¦k{at}»);",
        )

    def body(self, depth):
        if self.rng.random() < 0.3:
            return self.gate()
        parts = [self.statement(depth - 1) + self.any(*SPACES) for _ in range(self.any(1, 2, 4))]
        return "{" + self.any(*SPACES) + "".join(parts) + "}"

    def loop(self, depth):
        values = self.any("[0:2]", "[4:-2:1]", "{3, 1}", f"[1:{self.count(0)} % 3]", "{2}")
        self.indices.append(name := f"i{len(self.indices)}")
        body = self.body(depth)
        if self.rng.random() < 0.3:
            body = f"{{ if ({self.condition()}) {self.any('break', 'continue')}; {body[1:]}"
            body = body if body.endswith("}") else f"{{ {self.gate()} }}"
        self.indices.pop()
        return f"for int {name} in {values} {body}"

    def repeat_until(self):
        at = self.any(0, 1)
        step = f"«x k[{at}]¦k{at} = !k{at}»; m0 = «measure k[{at}]¦k{at}»;"
        return f"while ({self.any('m0', '!m0')}) {{ {self.gate()} {step} }}"

    def statement(self, depth):
        simple = [self.gate] * 4 + [self.assignment, lambda: f"turn(q[1], {self.count(0)} % 3);"]
        simple += [self.measurement, self.measurement, self.repeat_until] * self.measures
        nested = [
            lambda: self.loop(depth),
            lambda: self.loop(depth),
            lambda: f"if ({self.condition()}) {self.body(depth)}",
            lambda: f"if ({self.condition()}) {self.body(depth)} else {self.body(depth)}",
        ]
        return self.any(*simple, *nested * (depth > 0))
