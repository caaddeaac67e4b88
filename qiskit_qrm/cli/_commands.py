"""What each command does. The docstrings are the command's help."""

from __future__ import annotations

import contextlib
import io
import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit

from qiskit_qrm.cli._backends import find_backend, physical_counts
from qiskit_qrm.code import QRMCode, counting_floor
from qiskit_qrm.decoding import LogicalCounts, count_resources, decode_counts, has_record, record_of
from qiskit_qrm.files import format_for, load_circuit, save_circuit
from qiskit_qrm.noise import run_study
from qiskit_qrm.support import check_writable, decode_text, read_bytes, require, write_whole
from qiskit_qrm.transpiler import generate_qrm_pass_manager
from qiskit_qrm.verification import check_equivalence
from qiskit_qrm.visualization import plot_study

_LISTED_QUBITS = 20
_ENCODING = ("method", "protection", "check_every", "effort", "seed", "tolerance", "max_gates")


def info(options: Namespace) -> int:
    """Describe a code."""
    code = QRMCode(options.m)
    print(code)
    print(f"{code.n} physical qubits, {code.k} logical qubits, distance {code.d}")
    print(f"{code.n - code.k} stabilizer generators, which can all have weight {2 * code.d}")
    print(f"a readout detects {code.d - 1} flips, or corrects {code.d // 2 - 1}")
    print(f"most logical Cliffords need at least {counting_floor(code.m)} layers")
    for index in range(min(code.k, _LISTED_QUBITS)):
        print(f"logical qubit {index}: B = {{{','.join(map(str, code.subset(index)))}}}")
    if code.k > _LISTED_QUBITS:
        print(f"and {code.k - _LISTED_QUBITS} more")
    return 0


def compile_file(options: Namespace) -> int:
    """Encode a circuit, save it with its readout record, and print what it costs."""
    _check_outputs(options.file, options.output)
    format_for(options.output, options.format)
    logical, backend = _load(options), find_backend(options.backend)
    physical = _encode(logical, options, backend, prepare=not options.no_prepare)
    save_circuit(physical, options.output, format=options.format)
    print(count_resources(physical))
    return 0


def run(options: Namespace) -> int:
    """Encode a circuit, run it, and print the logical counts."""
    circuit, backend = _load(options), find_backend(options.backend)
    physical = circuit if has_record(circuit) else _encode(circuit, options, backend)
    if not any(record_of(physical).outputs):
        raise ValueError(f"{options.file} measures nothing, so it has no counts")
    counts = physical_counts(physical, backend, options.shots, options.seed)
    _print_counts(decode_counts(counts, physical, mode=options.mode), options.json)
    return 0


def verify(options: Namespace) -> int:
    """Prove that an encoded circuit implements a logical one; the status is 1 if it does not."""
    logical = _load(options)
    if has_record(logical):
        raise ValueError(f"{options.file} is already encoded; give the logical circuit first")
    if options.encoded is None:
        physical = _encode(logical, options)
    else:
        physical = load_circuit(options.encoded, max_bytes=options.max_bytes)
    verdict = check_equivalence(logical, physical, m=options.m, tolerance=options.tolerance)
    print(verdict)
    return 0 if verdict else 1


def decode(options: Namespace) -> int:
    """Turn physical counts into logical ones."""
    physical = _load(options)
    record_of(physical)
    text = decode_text(read_bytes(options.counts, options.max_bytes))
    try:
        counts = json.loads(text, object_pairs_hook=_without_repeats)
        if isinstance(counts, dict) and isinstance(counts.get("counts"), dict):
            counts = counts["counts"]
        logical = decode_counts(counts, physical, mode=options.mode)
    except json.JSONDecodeError as error:
        raise ValueError(f"{options.counts} is not JSON: {error}") from error
    except (TypeError, ValueError) as error:
        raise ValueError(f"{options.counts}: {error}") from error
    _print_counts(logical, options.json)
    return 0


def study(options: Namespace) -> int:
    """Compare the encoded and the bare circuit under noise."""
    _check_outputs(options.file, *filter(None, [options.output, options.plot]))
    if options.plot:
        kinds = require(
            "matplotlib.backend_bases", "plot"
        ).FigureCanvasBase.get_supported_filetypes()
        if options.plot.suffix[1:].lower() not in kinds:
            raise ValueError(f"{options.plot}: the suffix must be one of {', '.join(kinds)}")
    logical = _load(options)
    physical = _encode(logical, options)
    with contextlib.ExitStack() as stack:
        client = options.scheduler and require("distributed", "dask").Client(options.scheduler)
        results = run_study(
            logical,
            physical,
            options.p,
            idle=options.idle,
            repeat=options.repeat or None,
            max_shots=options.max_shots,
            max_errors=options.max_errors,
            path=options.output,
            client=client and stack.enter_context(client),
            seed=options.seed,
            tolerance=options.tolerance,
        )
    print(results)
    if options.plot:
        image = io.BytesIO()
        plot_study(results).savefig(image, format=options.plot.suffix[1:].lower(), dpi=150)
        write_whole(options.plot, image.getvalue())
    return 0


def _load(options: Namespace) -> QuantumCircuit:
    return load_circuit(options.file, max_bytes=options.max_bytes)


def _encode(
    logical: QuantumCircuit, options: Namespace, backend: Any = None, prepare: bool = True
) -> QuantumCircuit:
    chosen = {name: getattr(options, name) for name in _ENCODING}
    if backend is not None:
        chosen.update(optimization_level=options.optimization_level, seed_transpiler=options.seed)
    return generate_qrm_pass_manager(backend, options.m, prepare=prepare, **chosen).run(logical)


def _check_outputs(source: Path, *outputs: Path) -> None:
    seen = {source.resolve()}
    for output in outputs:
        check_writable(output)
        if output.resolve() in seen:
            raise ValueError(f"{output} is named twice, and would be overwritten")
        seen.add(output.resolve())


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise ValueError(f"the key {key!r} occurs twice")
        unique[key] = value
    return unique


def _print_counts(counts: LogicalCounts, as_json: bool) -> None:
    ordered = dict(sorted(counts.items()))
    if as_json:
        print(json.dumps({"counts": ordered, "discarded": counts.discarded}))
        return
    for key, count in ordered.items():
        print(f"{key}  {count}")
    print(f"discarded  {counts.discarded}")
