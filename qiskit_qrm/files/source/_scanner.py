"""The code of an OpenQASM program: its included files in place, and its comments blanked.

One scan from left to right finds the tokens that can hold any text, and so could be taken for
code: comments, strings, pragmas and annotations. Everything between them is copied as it is.
"""

from __future__ import annotations

import re
from bisect import bisect
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qiskit_qrm.support import DEFAULT_MAX_BYTES, check_nesting, decode_text, read_bytes

# A pragma or an annotation, each of which ends with its line.
DIRECTIVE = r"#pragma[^\n]*|pragma(?<!\wpragma)\b[^\n]*|@[^\W\d][^\n]*"
_GAP = r"(?:\s|//[^\n]*\n|/\*(?:(?!\*/).)*\*/)*"
# Every choice starts with a fixed character, which makes the scan several times faster.
_TOKEN = re.compile(
    rf"""//[^\n]*|/\*.*?\*/|/\*|"[^"\n]*"|{DIRECTIVE}"""
    rf"""|include(?<!\winclude){_GAP}(?P<file>"[^"\n]*"|'[^'\n]*'){_GAP};"""
    rf"|OPENQASM{_GAP}(?P<version>[\d.]+){_GAP};",
    re.DOTALL,
)
_VERSIONS = {"2": 2, "2.0": 2, "3": 3, "3.0": 3, "3.1": 3}
_LIBRARIES = ("qelib1.inc", "stdgates.inc", "braket_gates.inc", "hqslib1.inc")
_MOST_INCLUDES = 1000


class Origin(NamedTuple):
    """Where the lines of the code from ``start`` on come from."""

    start: int
    line: int
    version: int | None
    included_at: str


class Source:
    """A program's code.

    Attributes:
        code: The text, without comments and without the statement of the version.
        origins: One for each stretch of a file, with the version that the file states or inherits.
        libraries: The included files whose gates are known by name.
    """

    def __init__(self, text: str, folder: Path) -> None:
        self.origins: list[Origin] = []
        self.libraries: set[str] = set()
        self._folder, self._includes, self._room = folder, 0, DEFAULT_MAX_BYTES
        self._pieces: list[str] = []
        self._line = 1
        self._add(text, Origin(1, 1, None, ""), 0)
        self.code = "".join(self._pieces)
        self._pieces.clear()
        _check_brackets(self.code)

    def place(self, line: int) -> str:
        """Name a line of the code as the files number it."""
        origin = self._origin(line)
        return f"{origin.included_at}line {origin.line + line - origin.start}"

    def is_qasm2(self, line: int) -> bool:
        """Return whether a line has the arithmetic of OpenQASM 2."""
        version = self._origin(line).version
        return version == 2 if version else bool(self.libraries & {"qelib1.inc", "hqslib1.inc"})

    def _origin(self, line: int) -> Origin:
        return self.origins[bisect(self.origins, line, key=lambda origin: origin.start) - 1]

    def _write(self, piece: str) -> None:
        self._pieces.append(piece)
        self._line += piece.count("\n")

    def _add(self, text: str, origin: Origin, depth: int) -> None:
        self.origins.append(origin)
        end, last = 0, ""
        for token in _TOKEN.finditer(text):
            self._write(before := text[end : token.start()])
            end, last = token.end(), before.rstrip()[-1:] or last
            blank = " " + "\n" * token[0].count("\n")
            if token[0] == "/*":
                raise self._error("a comment is never closed")
            if token[0].startswith("/"):
                self._write(blank)
                continue
            if token["version"] and not last:
                if token["version"] not in _VERSIONS:
                    raise self._error(f"OpenQASM {token['version']} is not supported")
                self.origins[-1] = self.origins[-1]._replace(version=_VERSIONS[token["version"]])
                self._write(blank)
            elif not token["file"]:
                self._write(token[0])
            elif last not in ";{}":
                raise self._error("an include must be a statement of its own")
            else:
                self._include(token["file"][1:-1], blank, depth + 1)
            last = ";"
        self._write(text[end:])

    def _include(self, name: str, blank: str, depth: int) -> None:
        if name in _LIBRARIES:
            self.libraries.add(name)
            self._write(f'include "{name}";{blank}')
            return
        if not (file := self._folder / name).is_file():
            raise self._error(f"the included file {file} does not exist")
        check_nesting(depth, f"the included file {file}")
        self._includes, self._room = self._includes + 1, self._room - file.stat().st_size
        if self._includes > _MOST_INCLUDES or self._room < 0:
            limits = f"{_MOST_INCLUDES:,} files or {DEFAULT_MAX_BYTES:,} bytes"
            raise self._error(f"more than {limits} are included, the limit")
        outer, included_at = self.origins[-1], f"{self.place(self._line)}: {name}, "
        self._write(blank)
        line = outer.line + self._line - outer.start
        self._write("\n")
        inner = Origin(self._line, 1, outer.version, included_at)
        self._add(decode_text(read_bytes(file, None)), inner, depth)
        self._write("\n")
        self.origins.append(outer._replace(start=self._line, line=line))

    def _error(self, message: str) -> ValueError:
        return ValueError(f"{self.place(self._line)}: {message}")


def _check_brackets(code: str) -> None:
    """Refuse nesting that could overflow the stack of a parser."""
    steps = np.zeros(256, dtype=np.int8)
    steps[list(b"({")], steps[list(b")}")] = 1, -1
    brackets = steps[np.frombuffer(code.encode(), dtype=np.uint8)]
    # Blocks, and the brackets inside one, are each held to the limit once they are parsed.
    check_nesting(int(brackets[brackets != 0].cumsum().max(initial=0)) // 2, "a bracket")
