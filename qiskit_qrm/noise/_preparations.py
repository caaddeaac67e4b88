"""Verified preparations that are repeated, beside the circuit, until they pass."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation, fenced_parts
from qiskit_qrm.decoding import Record, rejected
from qiskit_qrm.gf2 import Ints, Words
from qiskit_qrm.noise._sampled_circuit import SampledCircuit
from qiskit_qrm.noise._stim_text import last_measurements, line, stim_text
from qiskit_qrm.support import require
from qiskit_qrm.verification.faults import DELIVERY, CircuitNoise, scheduled_at_rate

_MOST_TRIES = 1000
_LARGEST_BATCH = 1 << 16


class RepeatedPreparation(NamedTuple):
    """A stim circuit with the block first, and the (role, measurements) of each check."""

    m: int
    text: str
    checks: tuple[tuple[str, tuple[int, ...]], ...]

    def deliver(
        self, simulator: Any, qubits: tuple[int, ...], shots: int, rng: np.random.Generator
    ) -> int:
        """Give each shot the errors of a try that passed, and return the tries that took."""
        stim = require("stim", "noise")
        # A reset clears only the X part of a frame.
        simulator.do(stim.Circuit("\n".join(line(gate, qubits) for gate in "RHR")))
        done = tries = 0
        while done < shots:
            if tries > _MOST_TRIES * (done + 20):
                raise ValueError(
                    f"a preparation on QRM({self.m}) passes less than once in {_MOST_TRIES} "
                    "tries; use a lower p"
                )
            size = min(_LARGEST_BATCH, 256 + (shots - done) * (tries + 1) // (done + 1))
            factory = frame_simulator(size, len(qubits), rng)
            factory.do(stim.Circuit(self.text))
            x, z, flips = frames(factory, output_xs=True, output_zs=True)
            failed = [rejected(flips[list(rows)], role, self.m) for role, rows in self.checks]
            passed = np.flatnonzero(gf2.unpack_words(~np.bitwise_or.reduce(failed), size))
            tries += size if len(passed) < shots - done else int(passed[shots - done - 1]) + 1
            passed = passed[: shots - done]
            _copy_errors(x[: len(qubits)], z[: len(qubits)], passed, simulator, qubits, done)
            done += len(passed)
        return tries


def frame_simulator(shots: int, qubits: int, rng: np.random.Generator) -> Any:
    """Return a simulator that tracks errors alone, for whole words of shots."""
    return require("stim", "noise").FlipSimulator(
        batch_size=-(-shots // 64) * 64,
        num_qubits=qubits,
        disable_stabilizer_randomization=True,
        seed=int(rng.integers(1 << 63)),
    )


def frames(simulator: Any, **wanted: bool) -> list[Words]:
    """Return the wanted parts of the frame, and then the flips of the measurements, as words."""
    parts = simulator.to_numpy(bit_packed=True, output_measure_flips=True, **wanted)
    return [np.ascontiguousarray(part).view(np.uint64) for part in parts if part is not None]


def take_out_preparations(
    sampled: SampledCircuit, record: Record, noise: CircuitNoise
) -> tuple[list[Operation], dict[Operation, RepeatedPreparation]]:
    """Put a delivery in place of each verified preparation, and return what each delivers."""
    readout_of = {clbit: index for index, clbits in enumerate(sampled.readouts) for clbit in clbits}
    remaining = dict(enumerate(sampled.operations))
    preparations = {}
    for fence, positions in fenced_parts(sampled.operations):
        inside = [sampled.operations[position] for position in positions]
        readouts = sorted({readout_of[clbit] for each in inside for clbit in each.clbits})
        if not any(record.readouts[readout].role == "zero" for readout in readouts):
            continue
        wires, m = remaining[fence].qubits, record.readout_m(readouts[0])
        local = {wire: index for index, wire in enumerate(wires)}
        moved = [each._replace(qubits=tuple(local[q] for q in each.qubits)) for each in inside]
        steps = list(scheduled_at_rate(moved, noise))
        measurement_of = last_measurements(steps)
        checks = tuple(
            (record.readouts[r].role, tuple(measurement_of[c] for c in sampled.readouts[r]))
            for r in readouts
        )
        for position in positions:
            del remaining[position]
        # The bit of one of its checks tells this delivery from the others.
        remaining[fence] = Operation(DELIVERY, wires[: 1 << m], (sampled.readouts[readouts[0]][0],))
        preparations[remaining[fence]] = RepeatedPreparation(m, stim_text(steps), checks)
    return list(remaining.values()), preparations


def _copy_errors(
    x: Words, z: Words, passed: Ints, simulator: Any, qubits: tuple[int, ...], first_shot: int
) -> None:
    """Errors that pass are rare, so only the bytes that hold one are unpacked."""
    shot_of = np.full(64 * x.shape[1], -1)
    shot_of[passed] = first_shot + np.arange(len(passed))
    hits = (x | z) & gf2.pack_words(np.asarray(shot_of >= 0, dtype=np.uint8))
    places = np.flatnonzero(hits.view(np.uint8) != 0)
    which, bits = np.nonzero(gf2.from_words(hits.view(np.uint8).ravel()[places], 8))
    has_x, has_z = (part.view(np.uint8).ravel()[places[which]] >> bits & 1 for part in (x, z))
    rows, columns = np.divmod(8 * places[which] + bits, len(shot_of))
    errors = (
        (has_x ^ 3 * has_z).tolist(),
        np.array(qubits)[rows].tolist(),
        shot_of[columns].tolist(),
    )
    for pauli, qubit, shot in zip(*errors, strict=True):
        simulator.set_pauli_flip(pauli, qubit_index=qubit, instance_index=shot)
