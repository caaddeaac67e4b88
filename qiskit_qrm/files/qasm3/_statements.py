"""Blocks, branches, loops, gate definitions and subroutines."""

from __future__ import annotations

import contextlib
import re
from collections import ChainMap
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import count
from typing import Any

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import CASE_DEFAULT, Gate, Parameter
from qiskit.exceptions import QiskitError

from qiskit_qrm.files.qasm3 import _syntax as syntax
from qiskit_qrm.files.qasm3._circuit_builder import (
    ControlStep,
    ProgramSteps,
    Reframe,
    build_circuit,
)
from qiskit_qrm.files.qasm3._estimate import check_estimate
from qiskit_qrm.files.qasm3._expressions import Bits, Qubits, Variable
from qiskit_qrm.files.qasm3._gates import Maker, defined
from qiskit_qrm.files.qasm3._loops import must_unroll, uses_of
from qiskit_qrm.files.qasm3._memory import Memory
from qiskit_qrm.files.qasm3._numbers import integer
from qiskit_qrm.files.qasm3._operations import Operations
from qiskit_qrm.files.qasm3._values import BitTerm, Word, number, pattern, truth
from qiskit_qrm.files.source import Source
from qiskit_qrm.lowering import standard_twin
from qiskit_qrm.support import BODY_COST, Budget, check_nesting, length, one_line

# A pass of a loop that is run as the file is read; no estimate foresees how many there are.
_WHILE_COST = 100
_REFUSED = {
    "CalibrationDefinition": "defcal",
    "CalibrationStatement": "cal",
    "ExternDeclaration": "extern",
}
_IGNORED = ("Include", "QuantumNop", "CalibrationGrammarDeclaration")


class _PlacedError(ValueError):
    """An error that names its line already."""


class _Leave(Exception):
    """A ``break``, ``continue`` or ``return`` that is taken as the file is read."""

    def __init__(self, keyword: str, result: Any = None) -> None:
        self.keyword, self.result = keyword, result


class _End(Exception):
    """The statement ``end``."""


def read_program(
    source: Source, reframe: Reframe | None, *, encoded: bool
) -> tuple[QuantumCircuit, bool]:
    """Return the circuit of a program, and whether its qubits are physical."""
    statements = syntax.parse(source, Budget(encoded))
    changing = syntax.assigned_in(statements)
    check_estimate(statements, source, changing, encoded=encoded)
    interpreter = _Interpreter(source, Budget(encoded), changing)
    with contextlib.suppress(_End):
        interpreter.run(statements)
    return build_circuit(interpreter.program, reframe), interpreter.is_physical


class _Interpreter(Operations):
    def __init__(self, source: Source, budget: Budget, changing: set[str]) -> None:
        super().__init__(source, budget)
        self._changing = changing
        self._depth, self._is_in_box = 0, False
        self._loop_numbers = count()
        self._called_in_definitions: set[str] = set()
        # How many of the device's blocks were open when the innermost loop or call began.
        # It is None for a loop that the device runs.
        self._began: dict[str, int | None] = {}

    def run(self, statements: Sequence[Any]) -> None:
        for each, self.line in syntax.with_lines(statements):
            try:
                node = syntax.plain_statement(each) if isinstance(each, str) else each
                kind = type(node).__name__
                if handle := getattr(self, f"on_{kind}", None):
                    handle(node)
                elif kind not in _IGNORED:
                    raise ValueError(f"'{_REFUSED.get(kind, kind)}' is not supported")
            except _PlacedError:
                raise
            except (ValueError, TypeError, ArithmeticError, QiskitError) as error:
                raise _PlacedError(f"{self.source.place(self.line)}: {one_line(error)}") from error

    def call(self, name: str, arguments: list[Any]) -> Any:
        node = self.subroutines[name]
        if len(arguments) != len(node.arguments):
            raise ValueError(
                f"'{name}' takes {len(node.arguments)} arguments, not {len(arguments)}"
            )
        self.budget.spend(BODY_COST, f"'{name}'")
        began = {"return": len(self.memory.blocks)}
        with self._within(scope=ChainMap({}, self.globals), _began=began):
            for argument, value in zip(node.arguments, arguments, strict=True):
                self.declare(argument.name.name, self._argument(argument, value))
            try:
                self.run(node.body)
            except _Leave as leave:
                return node.return_type and self.converter(node.return_type)(leave.result)
        return None

    def on_Pragma(self, node: Any) -> None:
        if re.match(r"braket\s+(noise|unitary)\b", node.command):
            raise ValueError(f"the pragma '{node.command.partition('(')[0]}' is not supported")

    def on_SubroutineDefinition(self, node: Any) -> None:
        self._define(self.subroutines, node, node)

    def on_QuantumGateDefinition(self, node: Any) -> None:
        names = [each.name for each in (*node.arguments, *node.qubits)]
        if len(set(names)) < len(names):
            raise ValueError(f"two arguments of '{node.name.name}' have the same name")
        make, is_standard = (cache(partial(how, node)) for how in (self._gate, self._is_standard))
        maker = Maker(make, len(node.arguments), len(node.qubits), is_standard)
        self._define(self.gates, node, maker)

    def on_CompoundStatement(self, node: Any) -> None:
        self._block(node.statements)

    def on_Box(self, node: Any) -> None:
        body: list[Any] = []
        duration = () if node.duration is None else self.duration(node.duration)
        self.emit(ControlStep("box", duration, [body]), BODY_COST)
        self._block(node.body, steps=body, _is_in_box=True)

    def on_BranchingStatement(self, node: Any) -> None:
        if isinstance(condition := truth(self.value(node.condition)), bool):
            self._block(node.if_block if condition else node.else_block)
        else:
            blocks = [node.if_block, node.else_block][: 1 + bool(node.else_block)]
            self._branch("if_test", (condition,), blocks)

    def on_SwitchStatement(self, node: Any) -> None:
        target = self.value(node.target)
        cases = [[integer(self.value(label)) for label in labels] for labels, _ in node.cases]
        blocks = [body.statements for _, body in node.cases]
        blocks += [node.default.statements] if node.default else []
        if isinstance(target, Word) and target.signed:
            cases = [[pattern(label, len(target.bits)) for label in labels] for labels in cases]
            target = Word(target.bits, target.register)
        listed = [label for labels in cases for label in labels]
        if len(set(listed)) < len(listed):
            raise ValueError("two cases have the same value")
        if not isinstance(value := number(target), BitTerm):
            matches = [integer(value) in labels for labels in cases]
            self._block([*blocks, []][[*matches, True].index(True)])
            return
        possible = [[x for x in labels if 0 <= x < 1 << max(value.width, 1)] for labels in cases]
        pairs = zip([*possible, [CASE_DEFAULT]], blocks, strict=False)
        if kept := [(labels, block) for labels, block in pairs if labels]:
            self._branch("switch", (value, [labels for labels, _ in kept]), [b for _, b in kept])

    def on_ForInLoop(self, node: Any) -> None:
        name, passes = node.identifier.name, self.passes(node.set_declaration)
        is_used = bool(uses_of(name, node.block))
        self.budget.check(self.budget.spent + length(passes), "the loop")
        if self._stays_a_loop(node, passes, is_used=is_used):
            index = Parameter(f"_{name}_{next(self._loop_numbers)}") if is_used else None
            with self._device_loop("for_loop", (passes, index)):
                self._block(node.block, {name: index})
            return
        convert = self.converter(node.type)
        for value in passes:
            if isinstance(value, float) and isinstance(node.type, (ast.IntType, ast.UintType)):
                integer(value)
            variable = Variable(self.memory.variable(name, convert(value)), convert)
            if not self._one_pass(node.block, {name: variable}):
                return

    def on_WhileLoop(self, node: Any) -> None:
        test = node.while_condition
        if self.runs_code(test):
            raise ValueError("the condition of a while loop cannot call a subroutine")
        is_fixed = not (
            self.is_in_gate or syntax.names_in(test) or must_unroll(node.block, None, self.scope)
        )
        while (condition := truth(self.value(test))) is True and not is_fixed:
            self.budget.spend(_WHILE_COST, "the loop")
            if not self._one_pass(node.block, {}):
                return
        if condition is True and not syntax.nodes_in(node.block, ast.BreakStatement):
            raise ValueError("the loop never ends")
        if condition is not False:
            with self._device_loop("while_loop", (condition,)):
                # Read again inside the loop, so that memory sees what each pass depends on.
                if isinstance(again := truth(self.value(test)), BitTerm):
                    self.memory.test(again)
                self._block(node.block)

    def on_BreakStatement(self, _: Any) -> None:
        self._leave("break", "loop")

    def on_ContinueStatement(self, _: Any) -> None:
        self._leave("continue", "loop")

    def on_EndStatement(self, _: Any) -> None:
        if self.memory.blocks or self.is_in_gate:
            raise ValueError(
                "'end' cannot be in a gate, or in a branch or a loop that the device runs"
            )
        raise _End

    def on_ReturnStatement(self, node: Any) -> None:
        self._leave("return", "return", node.expression and self.result(node.expression))

    @contextlib.contextmanager
    def _within(self, levels: int = 1, /, **attributes: Any) -> Iterator[None]:
        """Go deeper, with other values for some attributes."""
        attributes |= {"_depth": self._depth + levels, "line": self.line}
        check_nesting(self._depth + levels, "a block, gate or subroutine")
        outer = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        try:
            yield
        finally:
            vars(self).update(outer)

    def _block(self, body: Sequence[Any], names: dict[str, Any] | None = None, **rest: Any) -> None:
        with self._within(scope=self.scope.new_child(names), **rest):
            self.run(body)

    def _branch(self, builder: str, arguments: tuple[Any, ...], blocks: Sequence[Any]) -> None:
        self.memory.test(arguments[0])
        bodies: list[list[Any]] = [[] for _ in blocks]
        self.emit(ControlStep(builder, arguments, bodies), BODY_COST * len(blocks))
        for block, body in zip(blocks, bodies, strict=True):
            with self.memory.block():
                self._block(block, steps=body)

    def _define(self, table: dict[str, Any], node: Any, meaning: Any) -> None:
        """Bodies are run where they are called, so a name in one must keep its meaning."""
        name = node.name.name
        if name in table or (name in self.built_in and name in self._called_in_definitions):
            raise ValueError(f"'{name}' is already defined")
        table[name] = meaning
        calls = syntax.nodes_in(node, ast.QuantumGate)
        self._called_in_definitions.update(call.name.name for call in calls)

    def _stays_a_loop(self, node: Any, passes: Sequence[Any], *, is_used: bool) -> bool:
        """A variable that is used must be an integer that takes the values as they are."""
        is_plain = isinstance(passes, range) or all(type(value) is int for value in passes)
        if is_plain and is_used:
            ends = [*passes[:1], *passes[-1:]] if isinstance(passes, range) else passes
            is_plain = isinstance(node.type, (ast.IntType, ast.UintType)) and all(
                integer(self.converter(node.type)(value)) == value for value in ends
            )
        if self.is_in_gate or not is_plain:
            return False
        return not must_unroll(node.block, node.identifier.name, self.scope)

    @contextlib.contextmanager
    def _device_loop(self, builder: str, arguments: tuple[Any, ...]) -> Iterator[None]:
        self.emit(ControlStep(builder, arguments, [body := list[Any]()]), BODY_COST)
        began = {**self._began, "loop": None}
        with (
            self._within(0, steps=body, _began=began, _is_in_box=False),
            self.memory.block(is_loop=True),
        ):
            yield

    def _one_pass(self, body: Sequence[Any], names: dict[str, Any]) -> bool:
        """Run a loop's body now, and return whether the loop goes on."""
        before = self.budget.spent
        try:
            self._block(body, names, _began={**self._began, "loop": len(self.memory.blocks)})
        except _Leave as leave:
            if leave.keyword == "return":
                raise
            return leave.keyword == "continue"
        finally:
            self.budget.spend(self.budget.spent == before, "the loop")
        # The specification's chain of teleportations hands its qubit to the next pass this way.
        if body and isinstance(body[-1], ast.AliasStatement):
            name = body[-1].target.name
            next((scope for scope in self.scope.maps if name in scope), names)[name] = names[name]
        return True

    def _leave(self, keyword: str, what: str, result: Any = None) -> None:
        if self._began[what] is None:
            if self._is_in_box:
                raise ValueError(f"'{keyword}' cannot leave a box")
            self.emit(ControlStep(f"{keyword}_loop"))
            self.memory.interrupt()
        elif self._began[what] == len(self.memory.blocks):
            raise _Leave(keyword, result)
        else:
            where = " in a loop that has to be unrolled" * (what == "loop")
            raise ValueError(f"'{keyword}' cannot depend on a measurement{where}")

    def _argument(self, argument: Any, value: Any) -> Qubits | Bits | Variable:
        name = argument.name.name
        if not isinstance(argument, ast.QuantumArgument):
            return self.new_variable(name, argument.type, value)
        size = self.size(argument.size)
        if not isinstance(value, Qubits) or len(value.indices) != (size or 1):
            raise ValueError(f"the argument '{name}' must be {size or 1} qubits")
        return Qubits(value.indices, single=size is None)

    def _is_standard(self, node: Any) -> bool:
        """A definition without branches or functions is smooth, so that two trials tell."""
        name, kinks = node.name.name, (ast.BranchingStatement, ast.FunctionCall, ast.Cast)
        if name not in self.built_in or syntax.nodes_in(node, *kinks):
            return False
        trials = ([first * 1.7**at for at in range(len(node.arguments))] for first in (0.3, -7.1))
        return all(standard_twin(self.gates[name].make(*angles)) for angles in trials)

    def _gate(self, node: Any, *angles: Any) -> Gate:
        program = ProgramSteps(self.source.place, len(node.qubits))
        names = {each.name: angle for each, angle in zip(node.arguments, angles, strict=True)}
        names |= {each.name: Qubits((at,), single=True) for at, each in enumerate(node.qubits)}
        constants = {
            name: place
            for name, place in self.globals.items()
            if not isinstance(place, (Qubits, Bits))
            and not (isinstance(place, Variable) and name in self._changing)
        }
        self.budget.spend(BODY_COST, f"'{node.name.name}'")
        inner = {"program": program, "steps": program.steps, "memory": Memory(), "is_in_gate": True}
        with self._within(scope=ChainMap(names, constants), **inner):
            self.run(node.body)
        return defined(node.name.name, angles, build_circuit(program))
