"""Blocks, branches, loops, gate definitions and subroutines."""

from __future__ import annotations

import contextlib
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
from qiskit_qrm.files.qasm3._assembly import Control, Program, Reframe, assemble
from qiskit_qrm.files.qasm3._estimate import check_estimate
from qiskit_qrm.files.qasm3._expressions import Bits, Variable
from qiskit_qrm.files.qasm3._gates import Maker, defined
from qiskit_qrm.files.qasm3._loops import must_unroll
from qiskit_qrm.files.qasm3._memory import Memory
from qiskit_qrm.files.qasm3._operations import Operations
from qiskit_qrm.files.qasm3._values import Qubits, Term, Word, binary, integer, number, truth
from qiskit_qrm.support import BODY_COST, Budget, check_nesting, length, one_line

# A pass of a loop that is run as the file is read; no estimate foresees how many there are.
_WHILE_COST = 100
_REFUSED = {
    "CalibrationDefinition": "defcal",
    "CalibrationStatement": "cal",
    "ExternDeclaration": "extern",
}
_IGNORED = ("Include", "QuantumNop", "CalibrationGrammarDeclaration")


class _Leave(Exception):
    """A ``break``, ``continue`` or ``return`` that is taken as the file is read."""

    def __init__(self, keyword: str, result: Any = None) -> None:
        self.keyword, self.result = keyword, result


class _End(Exception):
    """The statement ``end``."""


def read_program(
    code: str, reframe: Reframe | None, *, encoded: bool
) -> tuple[QuantumCircuit, bool]:
    """Return the circuit of a program without comments, and whether its qubits are physical."""
    statements = syntax.parse(code, Budget(encoded))
    check_estimate(statements, Budget(encoded))
    interpreter = _Interpreter(Budget(encoded))
    with contextlib.suppress(_End):
        interpreter.run(statements)
    return assemble(interpreter.program, reframe), interpreter.is_physical


class _Interpreter(Operations):
    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self._depth = 0
        self._loop_numbers = count()
        # How many of the device's blocks were open when the innermost loop or call began.
        # It is None for a loop that the device runs.
        self._began: dict[str, int | None] = {}

    def run(self, statements: Sequence[Any]) -> None:
        for node, line in syntax.with_lines(statements):
            kind = type(node).__name__
            try:
                if handle := getattr(self, f"on_{kind}", None):
                    handle(node)
                elif kind not in _IGNORED:
                    raise ValueError(f"'{_REFUSED.get(kind, kind)}' is not supported")
            except syntax.PlacedError:
                raise
            except (ValueError, TypeError, ArithmeticError, QiskitError) as error:
                raise syntax.PlacedError(f"line {line}: {one_line(error)}") from error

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
        if node.command.split()[:2] in (["braket", "noise"], ["braket", "unitary"]):
            raise ValueError(f"the pragma '{node.command.partition('(')[0]}' is not supported")

    def on_SubroutineDefinition(self, node: Any) -> None:
        if self.subroutines.setdefault(node.name.name, node) is not node:
            raise ValueError(f"'{node.name.name}' is already defined")

    def on_QuantumGateDefinition(self, node: Any) -> None:
        maker = Maker(cache(partial(self._gate, node)), len(node.arguments), len(node.qubits))
        if self.gates.setdefault(node.name.name, maker) is not maker:
            raise ValueError(f"'{node.name.name}' is already defined")

    def on_CompoundStatement(self, node: Any) -> None:
        self._block(node.statements)

    def on_Box(self, node: Any) -> None:
        body: list[Any] = []
        duration = () if node.duration is None else self.duration(node.duration)
        self.emit(Control("box", duration, [body]), BODY_COST)
        self._block(node.body, steps=body)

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
            cases = [[label % (1 << len(target.bits)) for label in labels] for labels in cases]
            target = Word(target.bits, target.whole)
        if isinstance(value := number(target), Term):
            self._switch(value, cases, blocks)
        else:
            matches = [any(binary("==", value, label) for label in labels) for labels in cases]
            self._block([*blocks, []][[*matches, True].index(True)])

    def on_ForInLoop(self, node: Any) -> None:
        name, passes = node.identifier.name, self.passes(node.set_declaration)
        is_plain = isinstance(passes, range) or all(type(value) is int for value in passes)
        if is_plain and not must_unroll(node.block, name, self.scope):
            is_used = name in syntax.names_in(node.block)
            index = Parameter(f"_{name}_{next(self._loop_numbers)}") if is_used else None
            with self._device_loop("for_loop", (passes, index)):
                before = self.budget.spent
                self._block(node.block, {name: index})
            self.budget.spend((length(passes) - 1) * max(1, self.budget.spent - before), "the loop")
            return
        self.budget.check(self.budget.spent + length(passes), "the loop")
        convert = self.converter(node.type)
        for value in passes:
            if not self._one_pass(node.block, {name: convert(value)}):
                return

    def on_WhileLoop(self, node: Any) -> None:
        test = node.while_condition
        if self.runs_code(test):
            raise ValueError("the condition of a while loop cannot call a subroutine")
        is_fixed = not syntax.names_in(test) and not must_unroll(node.block, None, self.scope)
        while (condition := truth(self.value(test))) is True and not is_fixed:
            self.budget.spend(_WHILE_COST, "the loop")
            if not self._one_pass(node.block, {}):
                return
        if condition is True and not syntax.holds(node.block, ast.BreakStatement):
            raise ValueError("the loop never ends")
        if condition is not False:
            with self._device_loop("while_loop", (condition,)):
                # Read again inside the loop, so that memory sees what each pass depends on.
                if isinstance(again := truth(self.value(test)), Term):
                    self.memory.test(again)
                self._block(node.block)

    def on_BreakStatement(self, _: Any) -> None:
        self._leave("break", "loop")

    def on_ContinueStatement(self, _: Any) -> None:
        self._leave("continue", "loop")

    def on_EndStatement(self, _: Any) -> None:
        if self.memory.blocks:
            raise ValueError("'end' cannot be in a branch or a loop that the device runs")
        raise _End

    def on_ReturnStatement(self, node: Any) -> None:
        self._leave("return", "return", node.expression and self.result(node.expression))

    @contextlib.contextmanager
    def _within(self, **attributes: Any) -> Iterator[None]:
        """Go one level deeper, with other values for some attributes."""
        attributes["_depth"] = self._depth + 1
        check_nesting(self._depth + 1, "a block, gate or subroutine")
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
        self.emit(Control(builder, arguments, bodies), BODY_COST * len(blocks))
        for block, body in zip(blocks, bodies, strict=True):
            with self.memory.block():
                self._block(block, steps=body)

    def _switch(self, target: Term, cases: list[list[int]], blocks: list[Any]) -> None:
        possible = [[x for x in labels if 0 <= x < 1 << max(target.width, 1)] for labels in cases]
        listed = [label for labels in cases for label in labels]
        if len(set(listed)) < len(listed):
            raise ValueError("two cases have the same value")
        pairs = zip([*possible, [CASE_DEFAULT]], blocks, strict=False)
        if kept := [(labels, block) for labels, block in pairs if labels]:
            self._branch("switch", (target, [labels for labels, _ in kept]), [b for _, b in kept])

    @contextlib.contextmanager
    def _device_loop(self, builder: str, arguments: tuple[Any, ...]) -> Iterator[None]:
        outer, began = self.steps, self._began
        self.emit(Control(builder, arguments, [body := list[Any]()]), BODY_COST)
        self.steps, self._began = body, {**began, "loop": None}
        with self.memory.block(is_loop=True):
            yield
        self.steps, self._began = outer, began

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
            self.emit(Control(f"{keyword}_loop"))
            self.memory.interrupt()
        elif self._began[what] == len(self.memory.blocks):
            raise _Leave(keyword, result)
        else:
            where = " in a loop that has to be unrolled" * (what == "loop")
            raise ValueError(f"'{keyword}' cannot depend on a measurement{where}")

    def _argument(self, argument: Any, value: Any) -> Qubits | Bits | Variable:
        name = argument.name.name
        if not isinstance(argument, ast.QuantumArgument):
            convert = self.converter(argument.type)
            return Variable(self.memory.variable(name, convert(value)), convert)
        size = self.size(argument.size)
        if not isinstance(value, Qubits) or len(value.indices) != (size or 1):
            raise ValueError(f"the argument '{name}' must be {size or 1} qubits")
        return Qubits(value.indices, single=size is None)

    def _gate(self, node: Any, *angles: Any) -> Gate:
        program = Program(width=len(node.qubits))
        names = {each.name: angle for each, angle in zip(node.arguments, angles, strict=True)}
        names |= {each.name: Qubits((at,), single=True) for at, each in enumerate(node.qubits)}
        known = {name: x for name, x in self.globals.items() if not isinstance(x, (Qubits, Bits))}
        self.budget.spend(BODY_COST, f"'{node.name.name}'")
        inner = {"program": program, "steps": program.steps, "memory": Memory()}
        with self._within(scope=ChainMap(names, known), **inner):
            self.run(node.body)
        return defined(node.name.name, angles, assemble(program))
