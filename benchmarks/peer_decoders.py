"""The mode "likeliest" beside tesseract-decoder and ldpc, on the same shots of a short circuit.

All shots come from stim's error model of the circuit, less the faults that a preparation rejects.
The peers get that model too, with detectors that are as local as they can be made: the lightest
checks of each readout, against what the round before it predicts. The argument is the CPU
seconds for each peer.
"""

import sys
import time

import numpy as np
import stim
from ldpc import BpLsdDecoder, BpOsdDecoder
from scipy.sparse import csr_matrix
from tesseract_decoder import make_tesseract_sinter_decoders_dict

from benchmarks.report import Table
from qiskit_qrm import QRMCode, gf2
from qiskit_qrm.code import Step, propagate
from qiskit_qrm.decoding import Read, checked_terms, coefficients, record_of
from qiskit_qrm.noise import sinter_decoder, to_stim
from tests.helpers import circuit_of, encode, measured

P, SHOTS = 2e-3, 2000
TURN = [("barrier",), ("h", range(20)), ("swap", range(10), range(10, 20)), ("barrier",)]
LOGICAL = measured(circuit_of(20, *TURN, ("cz", 1, 2), ("barrier",), ("cz", 1, 2), *TURN))


def passing_faults(exported, record):
    """Return the model of the faults that no preparation's check sees."""
    model, coordinates = exported.detector_error_model(), exported.get_detector_coordinates()
    roles = {d: record.readouts[int(readout)].role for d, (readout, _) in coordinates.items()}
    passing = stim.DetectorErrorModel()
    for line in model.flattened():
        seen = {roles[t.val] for t in line.targets_copy() if t.is_relative_detector_id()}
        if line.type != "error" or seen.isdisjoint({"zero", "check"}):
            passing.append(line)
    return passing


def matrices(model):
    """Return the probability of each fault, and its detectors and its observables as rows."""
    faults = [line for line in model if line.type == "error"]
    detectors = np.zeros((len(faults), model.num_detectors), np.uint8)
    observables = np.zeros((len(faults), model.num_observables), np.uint8)
    for index, fault in enumerate(faults):
        for target in fault.targets_copy():
            (detectors if target.is_relative_detector_id() else observables)[index, target.val] = 1
    return [fault.args_copy()[0] for fault in faults], detectors, observables


def localized(events, record):
    """Rewrite rows of detection events in the local detectors."""
    masks = [checked_terms(record, readout) for readout in range(len(record.readouts))]
    parts = np.split(events.T.astype(np.uint8), np.cumsum([len(each) for each in masks]))
    x, z = ([np.zeros((64, len(events)), np.uint8)] for _ in "xz")
    checks, local = QRMCode(6).stabilizer_matrix(reduced=True), []
    for event in record.history:
        if isinstance(event, Step):
            propagate(event, x, z)
        elif isinstance(event, Read):
            frame = (z if record.readouts[event.readout].role == "z_errors" else x)[0]
            terms = np.zeros_like(frame)
            terms[masks[event.readout]] = parts[event.readout]
            local.append(gf2.matmul(checks, coefficients(terms) ^ frame))
            frame[:] = coefficients(terms)
    return np.vstack(local).T.copy()


def error_model(probabilities, detectors, observables):
    lines = [
        " ".join([f"error({p})", *(f"D{d}" for d in ds), *(f"L{o}" for o in os)])
        for p, ds, os in zip(
            probabilities,
            map(np.flatnonzero, detectors),
            map(np.flatnonzero, observables),
            strict=True,
        )
    ]
    return stim.DetectorErrorModel("\n".join(lines))


def through_sinter(decoder, model):
    compiled = decoder.compile_decoder_for_dem(dem=model)

    def decode(events):
        packed = np.packbits(events, axis=1, bitorder="little")
        predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
        return np.unpackbits(predicted, axis=1, count=model.num_observables, bitorder="little")

    return decode


def through_ldpc(kind, probabilities, detectors, observables, **options):
    settings = {"max_iter": 100, "bp_method": "minimum_sum", "ms_scaling_factor": 0.625}
    decoder = kind(csr_matrix(detectors.T), error_channel=probabilities, **settings, **options)
    return lambda events: gf2.matmul(np.array([decoder.decode(e) for e in events]), observables)


def hard_shots(physical, model):
    """Return the events and flips of the shots that majority logic drops or gets wrong."""
    events, flips, _ = model.compile_sampler(seed=0).sample(SHOTS)
    decoder = sinter_decoder(physical).compile_decoder_for_dem(dem=model)
    packed = np.packbits(events, axis=1, bitorder="little")
    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    right = (predicted[:, :-1] == np.packbits(flips, axis=1, bitorder="little")).all(axis=1)
    hard = ~right | (predicted[:, -1] > 0)
    return events[hard], flips[hard]


def main(seconds):
    physical = encode(LOGICAL, 6, protection="correct")
    record = record_of(physical)
    model = passing_faults(to_stim(physical, P), record)
    events, flips = hard_shots(physical, model)
    probabilities, detectors, observables = matrices(model)
    faults = probabilities, localized(detectors, record), observables
    tesseract = make_tesseract_sinter_decoders_dict()["tesseract-short-beam"]
    peers = {
        "ldpc, BP+LSD": through_ldpc(BpLsdDecoder, *faults, lsd_method="lsd_cs", lsd_order=7),
        "ldpc, BP+OSD": through_ldpc(BpOsdDecoder, *faults, osd_method="osd_cs", osd_order=7),
        "tesseract, short beam": through_sinter(tesseract, error_model(*faults)),
    }
    start = time.process_time()
    own = through_sinter(sinter_decoder(physical, mode="likeliest"), model)(events) != flips
    speed, own = len(events) / (time.process_time() - start), own.any(axis=1)
    print(f"{record.depth} layers, p = {P}: {len(events)} of {SHOTS} shots are hard")
    rows = [('"likeliest"', len(events), own.sum(), own.sum(), f"{speed:.3g}")]
    for name, decode in peers.items():
        start, wrong = time.process_time(), []
        for seen, truth in zip(localized(events, record), flips, strict=True):
            wrong.append((decode(seen[None]) != truth).any())
            if (spent := time.process_time() - start) > seconds:
                break
        rows.append(
            (name, len(wrong), sum(wrong), own[: len(wrong)].sum(), f"{len(wrong) / spent:.3g}")
        )
    titles = "decoder", "hard shots", "wrong", '"likeliest" wrong on those', "shots a second"
    with Table("peer_decoders", *titles) as table:
        for cells in rows:
            table.row(*cells)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 8)
