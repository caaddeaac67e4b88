"""A sampler that simulates the noise of the studies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub, SamplerPubLike
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import pack_shots
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.noise._aer import run_on_aer, with_gate_noise
from qiskit_qrm.noise._simulation import Simulation
from qiskit_qrm.noise._stim_text import last_measurements
from qiskit_qrm.options import DEFAULT_TOLERANCE
from qiskit_qrm.support import check_integer, check_simulation, state_vector_work, suits_stabilizers
from qiskit_qrm.verification.faults import NOISELESS, CircuitNoise, as_noise, noisy_operations

_CHUNK_BITS = 1 << 26
_CURE = "only Aer runs control flow, so take fewer shots, or a smaller code"
# Given shots and a seed, it returns a row of classical bits for each shot.
_Source = Callable[[int, int], Bits]


class NoisySampler(BaseSamplerV2):  # type: ignore[misc]
    """A fast simulator of encoded and bare circuits under Pauli noise, as a V2 sampler.

    It takes stim for Clifford circuits and clifft for rotations, and Aer if those are not
    installed. Circuits with control flow go to Aer, and their qubits get no noise for waiting.

    Args:
        noise: A ``CircuitNoise`` or its p; or a backend or its ``Target``, for the noise of its
            calibration. Circuits must then be in that backend's instruction set.
        default_shots: The shots of a pub that is given none.
        seed: Makes the samples repeatable. Each run still has new ones.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import QRMSampler
        >>> from qiskit_qrm.noise import NoisySampler
        >>> logical = QuantumCircuit(6)
        >>> logical.measure_all()
        >>> sampler = QRMSampler(NoisySampler(1e-3, seed=1), 4, protection="light")
        >>> (result,) = sampler.run([logical]).result()
        >>> list(result.data.meas.get_counts()), result.metadata["discarded"] > 0
        (['000000'], True)
    """

    def __init__(
        self,
        noise: CircuitNoise | float | BackendV2 | Target = NOISELESS,
        *,
        default_shots: int = 1024,
        seed: int | None = None,
    ) -> None:
        self._noise = as_noise(noise)
        self._default_shots = check_integer("default_shots", default_shots, 1)
        self._rng = np.random.default_rng(seed)

    @property
    def backend(self) -> Target | None:
        """What circuits must be transpiled for, if anything."""
        return None if isinstance(self._noise, CircuitNoise) else self._noise.target

    @property
    def default_shots(self) -> int:
        """The shots of a pub that is given none."""
        return self._default_shots

    @property
    def noise(self) -> CircuitNoise | Target:
        """The noise, in a form that ``analyze_faults`` takes too."""
        return self._noise if isinstance(self._noise, CircuitNoise) else self._noise.target

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Start to sample the pubs.

        Raises:
            ValueError: If a simulation cannot fit in memory or time.
        """
        if isinstance(pubs, QuantumCircuit):
            raise ValueError("run takes a list of circuits or pubs, as in run([circuit])")
        shots = self._default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        sources = [
            [
                self._source(circuit, pub.shots * pub.size)
                for circuit in pub.parameter_values.bind_all(pub.circuit).flat
            ]
            for pub in coerced
        ]
        job = PrimitiveJob(_sample_all, coerced, sources, self._rng.spawn(1)[0])
        # A PrimitiveJob has no public way to start; Qiskit's own samplers call this.
        job._submit()
        return job

    def _source(self, circuit: QuantumCircuit, shots: int) -> _Source:
        if circuit.has_control_flow_op():
            if not suits_stabilizers(circuit):
                check_simulation(*state_vector_work(circuit, shots, noisy=True), _CURE)
            noisy, model = with_gate_noise(circuit, self._noise)
            return partial(run_on_aer, noisy, model=model)
        steps = noisy_operations(circuit, self._noise, DEFAULT_TOLERANCE, traced=False)
        simulation, measurement_of = Simulation(steps, shots).check(), last_measurements(steps)

        def sample(shots: int, seed: int) -> Bits:
            bits = np.zeros((shots, circuit.num_clbits), dtype=np.uint8)
            results = simulation.sample(shots, seed)
            bits[:, list(measurement_of)] = results[:, list(measurement_of.values())]
            return bits

        return sample


def _sample_all(
    pubs: Sequence[SamplerPub], sources: Sequence[Sequence[_Source]], rng: np.random.Generator
) -> PrimitiveResult:
    results = [_sample(pub, own, rng) for pub, own in zip(pubs, sources, strict=True)]
    return PrimitiveResult(results, metadata={"version": 2})


def _sample(
    pub: SamplerPub, sources: Sequence[_Source], rng: np.random.Generator
) -> SamplerPubResult:
    circuit = pub.circuit
    clbits = {own.name: [circuit.find_bit(bit).index for bit in own] for own in circuit.cregs}
    parts: dict[str, list[Bits]] = {name: [] for name in clbits}
    chunk = max(1, _CHUNK_BITS // max(1, circuit.num_clbits))
    for source in sources:
        for done in range(0, pub.shots, chunk):
            bits = source(min(chunk, pub.shots - done), int(rng.integers(1 << 62)))
            for name, columns in clbits.items():
                parts[name].append(pack_shots(bits, columns))
    arrays = {
        name: BitArray(
            np.vstack(parts[name]).reshape(*pub.shape, pub.shots, (len(columns) + 7) // 8),
            len(columns),
        )
        for name, columns in clbits.items()
    }
    metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata}
    return SamplerPubResult(DataBin(**arrays, shape=pub.shape), metadata=metadata)
