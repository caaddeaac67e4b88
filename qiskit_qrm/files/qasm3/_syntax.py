"""From tokens to the syntax tree, and ways through that tree.

The parser of ``openqasm3`` takes a millisecond and much memory for a statement. Nearly all of a
large file is plain gates and measurements, so wherever a list of statements goes on, a run of those
is taken as one token. The parser sees a ``nop`` in its place.
"""

from __future__ import annotations

import contextlib
import io
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import openqasm3
from openqasm3 import ast

from qiskit_qrm.files.source import DIRECTIVE, Source
from qiskit_qrm.support import Budget, check_memory

_TYPES = "qreg|creg|qubit|bit|bool|u?int|float|angle|complex|duration|stretch"
_KEYWORDS = f"{_TYPES}|if|else|while|return|break|continue|end|nop|measure|gphase|pragma"
_OPERAND = r"(?:[A-Za-z_]\w*(?:\[\d+\])?|\$\d+)"
_ANGLES = r"\((?:[-+*/., \d]|(?<=[\d.])e|\bpi\b)+\)"
_PLAIN = (
    rf"(?!(?:{_KEYWORDS})\b)[A-Za-z_]\w*(?:{_ANGLES})? +{_OPERAND}(?:, ?{_OPERAND})* *;"
    rf"|{_OPERAND} = measure {_OPERAND};|measure {_OPERAND} -> {_OPERAND};"
)
_RUN = re.compile(rf"(?:\s*(?:{_PLAIN})){{1,20000}}", re.ASCII)
_TOKEN = re.compile(rf'\s*({DIRECTIVE}|"[^"\n]*"|\w+|(?:[-+*/%&|^]|<<|>>)=|\S)')
_IN = re.compile(r"\s+in\b")
_CALL = re.compile(r"(\w+)(?:\((.*)\))? +(.*)")
_DETAILS = re.compile(r"\(.*\)|(?<=[\[$])\d+")
_TOKEN_COST = 4
_BYTES_A_TOKEN = 500
_TOKENS_AT_ONCE = 20_000
# The parser's visitor takes three frames for each operator of a chain such as a ^ b ^ c.
_PARSER_FRAMES = 12_000


@dataclass
class PlainRun:
    """Plain gates and measurements, which the parser has not seen."""

    text: str
    line: int

    @cached_property
    def shapes(self) -> list[tuple[Any, int]]:
        """The statements without their indices and angles, each once with its count."""
        shapes: Counter[str] = Counter()
        for text, count in Counter(self.text.split(";")[:-1]).items():
            shapes[_DETAILS.sub(lambda match: "0" * match[0].isdigit(), text).strip()] += count
        return [(plain_statement(text), count) for text, count in shapes.items()]


def parse(source: Source, budget: Budget) -> list[Any]:
    """Return the statements of a program, each with its line in the code."""
    statements: list[Any] = []
    batch: list[tuple[str | PlainRun, int]] = []
    # All tokens are counted before any is parsed.
    tokens = list(_tokens(source, budget))
    check_memory(_BYTES_A_TOKEN * len(tokens), "the syntax tree")
    for token, line, starts_statement in tokens:
        if starts_statement and len(batch) > _TOKENS_AT_ONCE:
            statements += _statements(batch, source)
            batch = []
        batch.append((token, line))
    return statements + _statements(batch, source)


def walk(root: object, unless_bound: str | None = None) -> Iterator[Any]:
    """Yield every node under a node or a list of them, but for loops that bind some name."""
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, (list, tuple)):
            pending += node
        elif isinstance(node, PlainRun):
            pending += node.shapes
        elif isinstance(node, ast.ForInLoop) and node.identifier.name == unless_bound:
            pending += node.type, node.set_declaration
        elif isinstance(node, ast.QASMNode):
            yield node
            pending += vars(node).values()


def nodes_in(root: object, *kinds: type) -> list[Any]:
    """Return the nodes of some kinds."""
    return [node for node in walk(root) if isinstance(node, kinds)]


def names_in(root: object) -> set[str]:
    """Return every identifier."""
    return {node.name for node in nodes_in(root, ast.Identifier)}


def assigned_in(root: object) -> set[str]:
    """Return the names that are assigned to."""
    targets = [node.lvalue for node in nodes_in(root, ast.ClassicalAssignment)]
    return {(each if isinstance(each, ast.Identifier) else each.name).name for each in targets}


def line_of(node: Any) -> int:
    """Return the line on which a statement starts."""
    return int(node.line if isinstance(node, PlainRun) else node.span.start_line)


def with_lines(statements: Iterable[Any]) -> Iterator[tuple[Any, int]]:
    """Yield each statement with its line. One of a run is text, for ``plain_statement``."""
    for node in statements:
        line = line_of(node)
        if not isinstance(node, PlainRun):
            yield node, line
            continue
        for text in node.text.split(";")[:-1]:
            line += text.count("\n")
            yield text.strip(), line


@lru_cache(maxsize=4096)
def plain_statement(text: str) -> Any:
    """Return the syntax tree of one statement of a run."""
    if "=" in text or ">" in text:
        words = text.split()
        qubit, target = (words[3], words[0]) if words[1] == "=" else (words[1], words[3])
        measurement = ast.QuantumMeasurement(_operand(qubit))
        return ast.QuantumMeasurementStatement(measurement, _operand(target))
    ((name, angles, listed),) = _CALL.findall(text)
    operands = [_operand(operand.strip()) for operand in listed.split(",")]
    if name == "barrier" and not angles:
        return ast.QuantumBarrier(operands)
    if name == "reset" and not angles and len(operands) == 1:
        return ast.QuantumReset(operands[0])
    *others, last = map(str.strip, angles.split(","))
    arguments = [_angle(angle) for angle in others + [last] * bool(last)]
    return ast.QuantumGate([], ast.Identifier(name), arguments, operands)


def _tokens(source: Source, budget: Budget) -> Iterator[tuple[str | PlainRun, int, bool]]:
    """Yield each token with any space before it, its line, and if a global statement starts."""
    code, position, line, goes_on = source.code, 0, 1, True
    second_last = last = ";"
    # The token before each bracket that is open.
    openers: list[str] = []
    while True:
        run = _RUN.match(code, position) if goes_on else None
        if not (match := run or _TOKEN.match(code, position)):
            return
        position, text = match.end(), match[0].lstrip()
        line += match[0].count("\n", 0, -len(text))
        budget.spend(_TOKEN_COST, "its statements other than plain gates")
        if run:
            yield PlainRun(text, line), line, not openers
            line += text.count("\n")
            continue
        written = " " * (text != match[0]) + text
        if text == "^" and source.is_qasm2(line) and _is_in_angles(openers):
            written = "**"
        elif last == "for" and _IN.match(code, position):
            # Older Qiskit leaves out the type of a loop variable, which the language requires.
            written = f" int {text}"
        elif re.match(r"\W+= measure\w* [\w$]", f"{second_last} {last} {text}"):
            # The parser would drop the operator.
            raise ValueError(f"{source.place(line)}: a measurement needs =, not {second_last}")
        yield written, line, goes_on and not openers and text.isidentifier() and text != "else"
        if text in "({":
            openers.append(last + text)
        opener = openers.pop() if text in ")}" and openers else ""
        # After a loop's set of values comes its body, which may be one statement.
        goes_on = text in ";{}" and opener != "in{"
        second_last, last = last, text


def _is_in_angles(openers: list[str]) -> bool:
    """Return whether the outermost parenthesis follows the name of a gate."""
    name = next((opener[:-1] for opener in openers if opener.endswith("(")), "")
    return name.isidentifier() and name not in ("if", "while")


def _statements(tokens: list[tuple[str | PlainRun, int]], source: Source) -> list[Any]:
    # For each line that the parser sees: its line in the code, and the run that it stands for.
    pieces, lines, runs = ["OPENQASM 3;"], [0, 0], {}
    for token, line in tokens:
        if line != lines[-1] or isinstance(token, PlainRun) or len(lines) - 1 in runs:
            pieces.append("\n")
            lines.append(line)
        if isinstance(token, PlainRun):
            runs[len(lines) - 1] = token
        pieces.append(token if isinstance(token, str) else "nop;")
    try:
        program = _parse("".join(pieces) + "\n")
    except openqasm3.parser.QASM3ParsingError as error:
        causes = error.__cause__.args if error.__cause__ else ()
        line, message = error.line or len(lines), str(error).split(": ", 1)[-1]
        if culprit := causes and getattr(causes[0], "offendingToken", None):
            found = runs[culprit.line].text.split()[0] if culprit.line in runs else culprit.text
            line = culprit.line
            message = "unexpected " + ("end of the file" if found == "<EOF>" else f"'{found}'")
        if "\ufffd" in message:
            message = "a character is not in UTF-8; save the file as UTF-8"
        place = source.place(lines[min(line, len(lines) - 1)])
        raise ValueError(f"{place}: {message}") from None
    for node in list(walk(program)):
        for block in vars(node).values():
            for position, each in enumerate(block if isinstance(block, list) else ()):
                if isinstance(each, (ast.Statement, ast.Pragma)):
                    line = each.span.start_line
                    each.span = replace(each.span, start_line=lines[line])
                    block[position] = runs.get(line, each)
    return list(program.statements)


def _parse(code: str) -> Any:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _PARSER_FRAMES))
    try:
        # The parser prints what is wrong, as well as raising it.
        with contextlib.redirect_stderr(io.StringIO()):
            return openqasm3.parse(code)
    except RecursionError:
        raise ValueError("an expression or a chain of 'else if' is too long to read") from None
    finally:
        sys.setrecursionlimit(usual)


@lru_cache(maxsize=4096)
def _operand(text: str) -> Any:
    name, _, index = text.rstrip("]").partition("[")
    if not index:
        return ast.Identifier(name)
    return ast.IndexedIdentifier(ast.Identifier(name), [[ast.IntegerLiteral(int(index))]])


@lru_cache(maxsize=4096)
def _angle(text: str) -> Any:
    if re.fullmatch(r"-?\d+\.\d*(e[-+]?\d+)?", text):
        return ast.FloatLiteral(float(text))
    try:
        return _parse(f"OPENQASM 3; {text};").statements[0].expression
    except openqasm3.parser.QASM3ParsingError:
        raise ValueError("an angle is not an expression") from None
