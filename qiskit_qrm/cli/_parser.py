"""The command's arguments."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite
from pathlib import Path
from typing import NoReturn

from qiskit import qasm2

import qiskit_qrm
from qiskit_qrm.cli import _commands as commands
from qiskit_qrm.cli._encoding import DEFAULT_M
from qiskit_qrm.files import FORMATS
from qiskit_qrm.noise import DEFAULT_MAX_ERRORS, DEFAULT_MAX_SHOTS
from qiskit_qrm.options import (
    DEFAULT_EFFORT,
    DEFAULT_TOLERANCE,
    METHODS,
    MODES,
    PROMISES,
    PROTECTIONS,
)
from qiskit_qrm.support import DEFAULT_MAX_BYTES, DEFAULT_MAX_GATES

_CIRCUIT = "a logical circuit in OpenQASM 2, OpenQASM 3, QPY or stim's format"
_DEFAULT = " (default: %(default)s)"
# An optional value would swallow the FILE in "--rotations FILE", so the pair becomes one flag.
_FAULT_TOLERANT = "--with-fault-tolerant-rotations"
_ITS_WORDS = ("fault_tolerant", "fault-tolerant")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"qiskit-qrm: error: {message}; see '{self.prog} --help'\n")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the options, which have the chosen command as ``run``."""
    words: list[str] = []
    for word in arguments:
        if word in _ITS_WORDS and words[-1:] == ["--rotations"]:
            word = f"{words.pop()}={word}"
        flag, _, value = word.partition("=")
        words.append(_FAULT_TOLERANT if flag == "--rotations" and value in _ITS_WORDS else word)
    return _parser().parse_args(words)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="qiskit-qrm", description="Circuits on quantum Reed-Muller codes.")
    parser.add_argument("--version", action="version", version=qiskit_qrm.__version__)
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[[argparse.Namespace], int]) -> argparse.ArgumentParser:
        own = choices.add_parser(name, help=run.__doc__, description=run.__doc__)
        own.set_defaults(run=run)
        return own

    info = command("info", commands.info)
    info.add_argument("-m", type=int, default=DEFAULT_M, help="the code QRM(M)" + _DEFAULT)

    build = command("compile", commands.compile_file)
    _add_encoding(build, _CIRCUIT)
    build.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    build.add_argument("--format", choices=FORMATS, help="by default, from the suffix of OUT")
    build.add_argument("--no-prepare", action="store_true", help="leave out state preparation")
    _add_backend(build)

    run = command("run", commands.run)
    _add_encoding(run, f"{_CIRCUIT}, or an encoded one")
    run.add_argument("--shots", type=_positive, default=1024, help="shots to take" + _DEFAULT)
    run.add_argument("-p", type=float, help="simulate this error rate (default: no noise)")
    run.add_argument("--save", type=Path, metavar="OUT", help="where to save the circuit that runs")
    _add_backend(run)
    _add_decoding(run)

    verify = command("verify", commands.verify)
    _add_encoding(verify, _CIRCUIT)
    verify.add_argument("encoded", type=Path, nargs="?", help="by default, FILE is compiled")

    analyze = command("analyze", commands.analyze)
    _add_encoding(analyze, f"{_CIRCUIT}, or an encoded one")
    analyze.add_argument(
        "-p", type=float, help=f"the error rate (default: {commands.ANALYZED_RATE})"
    )
    analyze.add_argument("--json", action="store_true", help="print all undetected faults as JSON")
    _add_backend(analyze)

    decode = command("decode", commands.decode)
    _add_file(decode, "the encoded circuit that was run")
    decode.add_argument("counts", type=Path, nargs="?", help='JSON: {"0110...": 12, ...}')
    decode.add_argument("--job", metavar="ID", help="fetch the counts of this job from IBM")
    _add_decoding(decode)

    study = command("study", commands.study)
    _add_encoding(
        study, _CIRCUIT, protection="detect, or light with a backend", repeat="repeat_beside"
    )
    _add_backend(study)
    _add_mode(study)
    _add_study(study)
    return parser


def _add_file(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=what)
    parser.add_argument(
        "--max-bytes", type=_positive, default=DEFAULT_MAX_BYTES, help="largest input" + _DEFAULT
    )


def _add_encoding(
    parser: argparse.ArgumentParser, what: str, protection: str = "none", repeat: str = "repeat"
) -> None:
    """A flag that chooses the encoding is None unless it is given, so that none is ignored."""
    _add_file(parser, what)
    add = parser.add_argument_group("encoding").add_argument
    switch = partial(add, action="store_const", const=True)
    add(
        "-m",
        type=int,
        help=f"the code QRM(M) (default: {DEFAULT_M}, unless registers named *_qrm<m> give it)",
    )
    add(
        "--bind",
        type=_binding,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter's value, such as theta=pi/4; one flag for each",
    )
    add("--method", choices=METHODS, help="(default: optimized)")
    add("--protection", choices=PROTECTIONS, help=f"(default: {protection})")
    add("--check-every", type=int, metavar="LAYERS", help="layers between syndrome rounds")
    switch(
        "--rotations",
        help="accept gates that are not Clifford; --rotations fault_tolerant accepts "
        "Clifford+T, and detects every single fault in it",
    )
    switch(_FAULT_TOLERANT, dest="rotations", const=_ITS_WORDS[0], help=argparse.SUPPRESS)
    add("--preserve", choices=PROMISES, help="state is shallower (default: channel)")
    switch("--relabel", help="rename qubits in place of swap layers")
    switch("--repeat", dest=repeat, help="repeat each preparation until it passes")
    if repeat == "repeat":
        add("--tries", type=_positive, dest=repeat, metavar="N", help="--repeat, N times at most")
    add("--effort", type=int, help=f"0 to 3 (default: {DEFAULT_EFFORT})")
    add("--seed", type=int, help="makes simulated shots repeatable, and seeds the searches")
    add("--tolerance", type=float, default=DEFAULT_TOLERANCE, help="of angles" + _DEFAULT)
    add("--max-gates", type=_positive, default=DEFAULT_MAX_GATES, help=_DEFAULT)


def _add_backend(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--backend", default="aer", help="aer, a fake backend such as fake_boston, or ibm_<name>")
    add("--optimization-level", type=int, choices=range(4), help="(default: 2)")


def _add_mode(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", choices=MODES, help="by default, follows the protection")
    parser.add_argument(
        "--min-confidence",
        type=float,
        default=0.0,
        metavar="P",
        help="with likeliest, reject shots that are less sure",
    )


def _add_decoding(parser: argparse.ArgumentParser) -> None:
    _add_mode(parser)
    parser.add_argument("--json", action="store_true", help="print counts and discarded as JSON")


def _add_study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-p", type=float, nargs="+", help=f"error rates (default: {commands.STUDIED_RATES})")
    add("-o", "--output", type=Path, metavar="CSV", help="results, from which a study resumes")
    add("--plot", type=Path, metavar="IMAGE", help="draw the error rates to this file")
    add("--idle", type=float, default=0.0, metavar="RATIO", help="idle noise as a multiple of p")
    add("--max-shots", type=_positive, default=DEFAULT_MAX_SHOTS, help="a point" + _DEFAULT)
    add("--max-errors", type=_positive, default=DEFAULT_MAX_ERRORS, help="a point" + _DEFAULT)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _binding(text: str) -> tuple[str, float]:
    """Read NAME=VALUE, where the value is arithmetic on numbers and pi."""
    if match := re.fullmatch(r"(.+)=((?:[-+*/()\d.eE ]|pi)+)", text):
        try:
            (gate,) = qasm2.loads(f"qreg q[1]; U(0, 0, ({match[2]})) q;")
        except qasm2.QASM2ParseError:
            pass
        else:
            if isfinite(gate.params[2]):
                return match[1].strip(), gate.params[2]
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as theta=0.3 or theta=pi/4")


def _positive(text: str) -> int:
    """Read a count, which may be written as 1e6."""
    try:
        if (number := float(text)) >= 1 and number.is_integer():
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
