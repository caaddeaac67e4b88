"""What each command does. The docstrings are the command's help."""

from __future__ import annotations

import contextlib
import io
import json
from argparse import Namespace
from pathlib import Path

from qiskit_qrm.cli._backends import REAL_PREFIX, fetch, find_backend, noise_of, run_on_device
from qiskit_qrm.cli._counts import counts_of, decoding, print_counts, read_counts
from qiskit_qrm.cli._encoding import (
    bind,
    check_flags,
    encode,
    load,
    load_encoded,
    warn_if_unprotected,
)
from qiskit_qrm.code import QRMCode, counting_floor
from qiskit_qrm.decoding import (
    check_measured,
    count_resources,
    has_record,
    record_of,
    resolve_mode,
)
from qiskit_qrm.files import format_for, load_circuit, load_without_gates, save_circuit
from qiskit_qrm.noise import NoisySampler, run_study
from qiskit_qrm.primitives import QRMSampler
from qiskit_qrm.support import check_writable, require, write_whole
from qiskit_qrm.verification import analyze_faults, check_equivalence
from qiskit_qrm.visualization import plot_study

ANALYZED_RATE = 1e-3
STUDIED_RATES = (3e-4, 1e-3, 3e-3)
_LISTED_QUBITS = 20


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
    logical, backend = load(options, symbolic=True), find_backend(options.backend)
    physical = encode(logical, options, backend, prepare=not options.no_prepare)
    save_circuit(physical, options.output, format=options.format)
    if backend is not None:
        warn_if_unprotected(physical, options)
    print(count_resources(physical))
    return 0


def run(options: Namespace) -> int:
    """Encode a circuit, run it, and print the logical counts."""
    _check_outputs(options.file, options.save)
    backend = find_backend(options.backend)
    noise, physical = noise_of(options, backend, 0), load_encoded(options, backend)
    if not any(record_of(physical).outputs):
        check_measured(physical)
        raise ValueError(f"{options.file} measures nothing, so it has no counts")
    if options.save:
        save_circuit(physical, options.save)
    if noise:
        warn_if_unprotected(physical, options)
    if backend is not None and options.backend.startswith(REAL_PREFIX):
        result = run_on_device(physical, backend, options)
    else:
        sampler = QRMSampler(NoisySampler(noise, seed=options.seed), **decoding(options))
        (result,) = sampler.run([physical], shots=options.shots).physical_job.result()
    print_counts(counts_of(result, physical), physical, options)
    return 0


def verify(options: Namespace) -> int:
    """Prove that an encoded circuit implements a logical one; the status is 1 if it does not."""
    logical = load(options, symbolic=True)
    if has_record(logical):
        raise ValueError(f"{options.file} is already encoded; give the logical circuit first")
    if options.encoded is None:
        physical = encode(logical, options)
    else:
        physical = bind(load_circuit(options.encoded, max_bytes=options.max_bytes), options)
        if has_record(physical):
            check_flags(physical, options.encoded, options)
    verdict = check_equivalence(logical, physical, m=options.m, tolerance=options.tolerance)
    print(verdict)
    return 0 if verdict else 1


def analyze(options: Namespace) -> int:
    """Predict the acceptance and logical error rates, and list the undetected single faults."""
    backend = find_backend(options.backend)
    noise = noise_of(options, backend, ANALYZED_RATE)
    analysis = analyze_faults(load_encoded(options, backend), noise, tolerance=options.tolerance)
    if options.json:
        undetected = [fault._asdict() for fault in analysis.undetected]
        print(json.dumps({**vars(analysis), "undetected": undetected}))
    else:
        print(analysis)
    return 0


def decode(options: Namespace) -> int:
    """Turn physical counts, from a file or from a job on an IBM backend, into logical ones."""
    if (options.counts is None) == (options.job is None):
        raise ValueError("give either a file of counts or --job")
    physical = load_without_gates(options.file, max_bytes=options.max_bytes)
    resolve_mode(options.mode, record_of(physical), options.min_confidence)
    if options.job:
        print_counts(counts_of(fetch(options.job, physical), physical), physical, options)
        return 0
    counts = read_counts(options.counts, options.max_bytes)
    try:
        print_counts(counts, physical, options)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{options.counts}: {error}") from error
    return 0


def study(options: Namespace) -> int:
    """Compare the encoded and the bare circuit under noise."""
    _check_outputs(options.file, options.output, options.plot)
    if options.plot:
        kinds = require(
            "matplotlib.backend_bases", "plot"
        ).FigureCanvasBase.get_supported_filetypes()
        if options.plot.suffix[1:].lower() not in kinds:
            raise ValueError(f"{options.plot}: the suffix must be one of {', '.join(kinds)}")
    logical, backend = load(options), find_backend(options.backend)
    if backend is not None and (options.p or options.idle):
        raise ValueError("a backend brings its own noise, so it takes no -p and no --idle")
    physical = encode(logical, options, backend, protection="light" if backend else "detect")
    with contextlib.ExitStack() as stack:
        client = options.scheduler and require("distributed", "dask").Client(options.scheduler)
        results = run_study(
            logical,
            physical,
            () if backend else options.p or STUDIED_RATES,
            backend=backend,
            idle=options.idle,
            repeat=options.repeat_beside,
            max_shots=options.max_shots,
            max_errors=options.max_errors,
            path=options.output,
            client=client and stack.enter_context(client),
            seed=options.seed,
            tolerance=options.tolerance,
            **decoding(options),
        )
    print(results)
    if options.plot:
        image = io.BytesIO()
        plot_study(results).savefig(image, format=options.plot.suffix[1:].lower(), dpi=150)
        write_whole(options.plot, image.getvalue())
    return 0


def _check_outputs(source: Path, *outputs: Path | None) -> None:
    seen = {source.resolve()}
    for output in filter(None, outputs):
        check_writable(output)
        if output.resolve() in seen:
            raise ValueError(f"{output} is named twice, and would be overwritten")
        seen.add(output.resolve())
