"""Shots a second of ``decode_result`` on bit arrays, with one flip in a hundred bits."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, SamplerPubResult

from benchmarks.report import Table, require, timed
from qiskit_qrm import QRMCode, decode_result
from tests.helpers import encode, measured

SIZES = (100_000, 1_000_000)


def noisy_codewords(code, shots):
    rng = np.random.default_rng(0)
    generators = np.vstack([code.logical_x_matrix, code.stabilizer_matrix()])
    choices = rng.integers(2, size=(shots, len(generators)), dtype=np.uint8)
    flips = rng.random((shots, code.n)) < 0.01
    return choices[:, : code.k], choices @ generators % 2 ^ flips, flips.sum(axis=1)


def main(table):
    for code in QRMCode(4), QRMCode(6):
        physical = encode(measured(QuantumCircuit(code.k)), code.m)
        logical, words, flips = noisy_codewords(code, SIZES[0])

        def result_of(rows, physical=physical, times=1):
            bits = BitArray.from_bool_array(rows.astype(bool), order="little")
            bits = BitArray.concatenate_shots([bits] * times)
            return SamplerPubResult(DataBin(**{physical.cregs[0].name: bits}))

        correctable = flips < code.d // 2
        found = decode_result(result_of(words[correctable]), physical).data.meas
        require(np.array_equal(found.to_bool_array("little"), logical[correctable]), "right bits")
        results = (result_of(words, times=shots // SIZES[0]) for shots in SIZES)
        times = [timed(decode_result, result, physical, repeats=3)[1] for result in results]
        speeds = (f"{shots / time / 1e6:.1f}" for shots, time in zip(SIZES, times, strict=True))
        table.row(f"QRM({code.m})", *speeds)


if __name__ == "__main__":
    titles = (f"million shots a second, of {shots:,}" for shots in SIZES)
    with Table("decoder_speed", "code", *titles) as table:
        main(table)
