"""Every single fault of a circuit, as stim's error analysis lists them, put through the decoder.

A depolarizing channel there stands for each of its 3 or 15 Paulis. Faults with equal effects on
all detectors and observables are listed once.
"""

import re

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm.noise import CircuitNoise, sinter_decoder, to_stim
from tests.helpers import ghz


class Faults:
    def __init__(self, physical, exported=None):
        exported = exported or to_stim(physical, CircuitNoise(1e-3, idle=1))
        self.model = exported.detector_error_model()
        self.decoder = sinter_decoder(physical).compile_decoder_for_dem(dem=self.model)
        roles = [role for _, role, *_ in physical.metadata["qiskit_qrm"]["readouts"]]
        self.preparation = sum(
            1 << detector
            for detector, (readout, _) in exported.get_detector_coordinates().items()
            if roles[int(readout)] in ("zero", "check")
        )
        # Each fault is a mask of detectors and a mask of observables.
        self.singles = [
            tuple(sum(1 << int(t[1:]) for t in targets.split() if t[0] == kind) for kind in "DL")
            for targets in re.findall(r"^error\(.*?\)(.*)", str(self.model), re.MULTILINE)
        ]

    def past_preparation(self):
        return [fault for fault in self.singles if not fault[0] & self.preparation]

    def outcomes(self, faults):
        """The number of faults after which the shot is dropped, and kept but wrong."""
        sizes = (self.model.num_detectors + 7) // 8, (self.model.num_observables + 7) // 8
        events, flips = (
            np.frombuffer(
                b"".join(f[i].to_bytes(size, "little") for f in faults), np.uint8
            ).reshape(-1, size)
            for i, size in enumerate(sizes)
        )
        predicted = self.decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        dropped = predicted[:, -1] > 0
        return int(dropped.sum()), int(((predicted[:, :-1] != flips).any(axis=1) & ~dropped).sum())


def wrong_after_one_fault(physical):
    faults = Faults(physical)
    assert len(faults.singles) > 10
    return faults.outcomes(faults.singles)[1]


def with_measurement_and_reset():
    logical = QuantumCircuit(6, 12)
    logical.compose(ghz(6), inplace=True)
    logical.measure(2, 6)
    logical.cx(0, 3)
    logical.reset(4)
    logical.measure(range(6), range(6))
    logical.reset(range(6))
    logical.x(1)
    logical.measure([0, 1], [7, 8])
    return logical
