"""What the readers of text share."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from qiskit_qrm.support import DEFAULT_MAX_BYTES, check_nesting, decode_text, read_bytes

_BUILT_IN = ("qelib1.inc", "stdgates.inc", "braket_gates.inc")
_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_INCLUDE = re.compile(r"""include\s*["']([^"'\n]*)["']\s*;""")
_MOST_INCLUDES = 1000


def qasm_code(text: str, folder: Path) -> str:
    """Return OpenQASM without comments, and with each included file on the line that names it."""
    included = 0
    room = DEFAULT_MAX_BYTES

    def expand(text: str, depth: int) -> str:
        check_nesting(depth, "an included file")
        code = _STRING_OR_COMMENT.sub(
            lambda match: match[1] or " " + "\n" * match[0].count("\n"), text
        )
        return _INCLUDE.sub(lambda match: content_of(match, depth), code)

    def content_of(include: re.Match[str], depth: int) -> str:
        nonlocal included, room
        if include[1] in _BUILT_IN:
            return include[0]
        if not (file := folder / include[1]).is_file():
            line = include.string.count("\n", 0, include.start()) + 1
            raise ValueError(f"line {line}: the included file {file} does not exist")
        included, room = included + 1, room - file.stat().st_size
        if included > _MOST_INCLUDES or room < 0:
            raise ValueError(
                f"it includes more than {_MOST_INCLUDES:,} files or {DEFAULT_MAX_BYTES:,} bytes"
            )
        code = expand(decode_text(read_bytes(file, None)), depth + 1)
        return re.sub(r"^\s*OPENQASM[^;]*;|\n", " ", code)

    return expand(text, 0)


def check_brackets(code: str) -> None:
    """Refuse nesting that could overflow the stack of a parser."""
    steps = np.zeros(256, dtype=np.int8)
    steps[list(b"({")], steps[list(b")}")] = 1, -1
    brackets = steps[np.frombuffer(code.encode(), dtype=np.uint8)]
    # Blocks, and the brackets inside one, are each held to the limit once they are parsed.
    check_nesting(int(brackets[brackets != 0].cumsum().max(initial=0)) // 2, "a bracket")
