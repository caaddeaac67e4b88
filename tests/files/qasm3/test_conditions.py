"""Conditions as people write them. The reference is Python's arithmetic."""

import pytest

from tests.classical import value_of
from tests.files.reading import HEAD_3, loads
from tests.helpers import decoded, encode

MEASURED = HEAD_3 + "qubit[4] q; bit[4] c; h q; c = measure q; "


@pytest.mark.parametrize(
    ("condition", "truth"),
    [
        ("c[0] == 1", lambda n: n & 1),
        ("c[1] != true", lambda n: not n & 2),
        ("0 == c[-1]", lambda n: n < 8),
        ("c[0] == 2", None),
        ("!c[2]", lambda n: not n & 4),
        ("~c[2]", lambda n: not n & 4),
        ("c", lambda n: n),
        ("c != 5", lambda n: n != 5),
        ('c == "0110"', lambda n: n == 6),
        ("c == 0b11 || c == 0xA", lambda n: n in (3, 10)),
        ("c == 99", lambda n: False),
        ("c < 6 && c >= 2", lambda n: 2 <= n < 6),
        ("3 < uint[4](c)", lambda n: n > 3),
        ("c <= 100", lambda n: True),
        ("c[0] ^ c[1] ^ c[3]", lambda n: (n & 11).bit_count() % 2),
        ("(c[0] ^ c[1]) == 1", lambda n: n & 3 in (1, 2)),
        ("c[0] == c[1]", lambda n: n & 3 in (0, 3)),
        ("c[0] > c[1]", lambda n: n & 3 == 1),
        ("c[0] & !c[1] | c[2]", lambda n: n & 3 == 1 or n & 4),
        ("c[0] == 1 && c[1] == 0", lambda n: n & 3 == 1),
        ("c[1:2] == 2", lambda n: n & 6 == 4),
        ('c[{3, 0}] == "01"', lambda n: n & 9 == 8),
        ("c[0:1] == c[2:3]", lambda n: n & 3 == n >> 2),
        ("c[3:-1:0] > 7", lambda n: n & 1),
        ("int[4](c) == 15", lambda n: n == 15),
        ("int[4](c) == -2", lambda n: n == 14),
        ("int(c) + 9 > 20", lambda n: n > 11),
        ("int[32](c) > 8", lambda n: n > 8),
        ("uint[2](c) == 3", lambda n: n & 3 == 3),
        ("bool(c & 6)", lambda n: n & 6),
        ("(c >> 1) == 3", lambda n: n >> 1 == 3),
        ("~c == 3", lambda n: n == 12),
        ("c - 3 == 15", lambda n: n == 2),
        ("c % 4 == 1", lambda n: n % 4 == 1),
        ("c[0] + c[1] + c[2] + c[3] >= 3", lambda n: n.bit_count() >= 3),
        ("2 * c[1] + c[0] == 2", lambda n: n & 3 == 2),
        ("((c[1] << 2) | c[0]) == 5", lambda n: n & 3 == 3),
        ("popcount(c) == 4", lambda n: n == 15),
        ("c[c >> 2]", lambda n: n >> (n >> 2) & 1),
    ],
)
def test_conditions(condition, truth):
    last = loads(MEASURED + f"if ({condition}) x q[0];").data[-1]
    truth = truth or (lambda n: False)
    bits = loads(MEASURED).clbits
    for n in range(16):
        values = {bit: n >> at & 1 for at, bit in enumerate(bits)}
        assert bool(value_of(last.operation.condition, values)) == bool(truth(n)), n


def test_a_parity_of_a_thousand_bits():
    parity = " ^ ".join(f"c[{at}]" for at in range(1001))
    logical = loads(HEAD_3 + f"qubit q; bit[1001] c; if ({parity}) x q;")
    assert value_of(logical.data[0].operation.condition, dict.fromkeys(logical.clbits, 1))


def test_switch_and_else_if():
    cases = (
        "switch (int(c)) { case 0, 3 { x r[0]; } case 1 { x r[1]; } case 9 {} default { x r; } }"
    )
    chain = "if (c == 0 || c == 3) x r[0]; else if (c == 1) x r[1]; else { x r; }"
    for branches in cases, chain:
        logical = loads(
            f"{HEAD_3} qubit[2] q; qubit[2] r; bit[2] c; bit[2] o; h q; c = measure q; {branches}"
            "o = measure r;"
        )
        assert set(decoded(encode(logical, 2))) == {"01 00", "10 01", "11 10", "01 11"}


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("if (c * c == 4) x q;", r"\* is not supported"),
        ("if (c[0] - c[1] < 0) x q;", "- is not supported"),
        ("if (int[4](c) < 0) x q;", "use uint"),
        ("rx(c[0]) q;", "a number is needed here, not a measured value"),
        ("x q[c[0]];", "an integer is needed here"),
        ("bit b = c[0]; c = measure q; if (b) x q;", "measured again since"),
        ("int n = 0; if (c[0]) n = 1; x q[n];", "'n' is set under a condition"),
        ("int n = 0; while (c[0]) { n += 1; c = measure q; }", "'n' is carried from one pass"),
        ("bool b = c[0]; while (b) { c = measure q; }", "'b' is carried from one pass"),
        ("c[0] = c[1] & c[2];", r"'c\[0\]' ends with a computed value"),
        ("for int i in [0:3] { x q[i]; if (c[i]) break; }", "has to be unrolled"),
        ("def f(bit b) -> bit { if (b) return 1; return 0; } f(c[0]);", "'return' cannot depend"),
        ("while (true) { x q; }", "never ends"),
    ],
)
def test_what_a_circuit_cannot_compute_is_refused(code, message):
    with pytest.raises(ValueError, match=message):
        loads(MEASURED + code)
