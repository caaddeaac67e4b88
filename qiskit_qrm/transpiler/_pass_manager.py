"""The passes put together as a whole pass manager."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    PassManager,
    StagedPassManager,
    Target,
    generate_preset_pass_manager,
)
from qiskit.transpiler.preset_passmanagers.common import generate_embed_passmanager
from qiskit.utils import should_run_in_parallel

from qiskit_qrm.decoding import has_record
from qiskit_qrm.device import coupling_of
from qiskit_qrm.device.limits import is_real_device
from qiskit_qrm.lowering import check_budget
from qiskit_qrm.options import (
    DEFAULT_EFFORT,
    DEFAULT_SEED,
    DEFAULT_TOLERANCE,
    EncodingOptions,
    Method,
    Preserve,
    ProtectionName,
    RotationMode,
    RoutingOptions,
    explained_like,
)
from qiskit_qrm.support import DEFAULT_MAX_GATES, Progress, check_circuit
from qiskit_qrm.transpiler._device_pass import Device, EncodeForDevice
from qiskit_qrm.transpiler._encode import EncodeQRM
from qiskit_qrm.transpiler._translate import TranslateCliffords


class _EncodingPassManager(StagedPassManager):  # type: ignore[misc]
    """Sizes circuits before Qiskit writes out their nested gates, and shows progress over a batch.

    Attributes:
        shares_searches: Whether circuits reuse each other's searches, so that a batch is best
            compiled in one process.
    """

    progress: bool | None = None
    shares_searches = False

    def run(
        self,
        circuits: QuantumCircuit | list[QuantumCircuit],
        output_name: str | None = None,
        callback: Callable[..., object] | None = None,
        num_processes: int | None = None,
        **options: Any,
    ) -> Any:
        for circuit in circuits if isinstance(circuits, list) else [circuits]:
            check_circuit("what a pass manager runs on", circuit)
            check_budget(circuit, encoded=has_record(circuit))
        run = partial(super().run, output_name=output_name, callback=callback, **options)
        in_turn = self.shares_searches and num_processes is None
        if not isinstance(circuits, list) or (
            should_run_in_parallel(num_processes) and not in_turn
        ):
            return run(circuits, num_processes=num_processes)
        with Progress(self.progress) as bar:
            return [run(circuit) for circuit in bar.each(circuits)]


@explained_like(EncodeQRM)
def generate_qrm_pass_manager(
    backend: BackendV2 | Target | None = None,
    m: int | None = None,
    *,
    optimization_level: int = 2,
    seed_transpiler: int | None = None,
    initial_layout: Sequence[int] | None = None,
    scheduling_method: str | None = None,
    measure_2: bool | None = None,
    method: Method = "optimized",
    prepare: bool = True,
    protection: ProtectionName = "none",
    check_every: int | None = None,
    rotations: RotationMode = False,
    preserve: Preserve = "channel",
    relabel: bool = False,
    repeat: bool | int = False,
    seed: int | None = DEFAULT_SEED,
    effort: int = DEFAULT_EFFORT,
    tolerance: float = DEFAULT_TOLERANCE,
    max_gates: int | None = DEFAULT_MAX_GATES,
    progress: bool | None = None,
) -> StagedPassManager:
    """Return a pass manager that takes logical circuits to encoded ones that a backend can run.

    The qubits and swaps are chosen by the backend's calibration. The output has a layout of the
    encoded circuit's qubits, is Clifford gate by gate but for its rotations, and keeps a barrier
    between layers unless the protection is ``"light"``. If routing inserts swaps and some single
    fault then goes undetected, running the manager gives a ``RoutingWarning``.

    Args:
        backend: A backend or its ``Target``. Without one, the circuits are only encoded.
        optimization_level: From 0 to 3. Higher levels search more widely for qubits and swaps.
        seed_transpiler: The seed of routing, which is fixed by default.
        initial_layout: Connected qubits of the backend, one for each of the encoded circuit.
        scheduling_method: ``"alap"`` or ``"asap"`` writes each wait as a delay. By default the
            backend schedules the circuit.
        measure_2: Whether checks in mid-circuit use that quicker instruction, where the backend
            offers it. By default only a real IBM device gets it: Aer cannot run it, and so
            neither can a fake backend's own ``run``.

    Raises:
        ValueError: If an option is out of range.
        TranspilerError: On running, as for ``EncodeQRM``, or if the backend lacks the qubits or
            the control flow that the encoded circuit needs.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> from qiskit_qrm import generate_qrm_pass_manager
        >>> manager = generate_qrm_pass_manager(GenericBackendV2(5), m=2)
        >>> len(manager.run(QuantumCircuit(2)).layout.final_index_layout())
        4
    """
    if backend is not None and not isinstance(backend, (BackendV2, Target)):
        # Before m is checked, in case the two have changed places.
        raise TypeError(
            f"backend must be a BackendV2 or a Target, not {type(backend).__name__}: the call is "
            "generate_qrm_pass_manager(backend, m).run(circuit)"
        )
    return pass_manager_for(
        backend, EncodingOptions.among(locals()), RoutingOptions.among(locals())
    )


def pass_manager_for(
    backend: BackendV2 | Target | None, encoding: EncodingOptions, routing: RoutingOptions
) -> StagedPassManager:
    """Return what ``generate_qrm_pass_manager`` does, given its options as values."""
    target = backend.target if isinstance(backend, BackendV2) else backend
    coupling = coupling_of(target)
    if routing.initial_layout is not None:
        if coupling is None:
            raise ValueError("initial_layout needs a backend with a coupling map")
        routing = replace(routing, initial_layout=list(routing.initial_layout))
    device = Device(target=target, coupling=coupling, options=routing, real=is_real_device(backend))
    preset = generate_preset_pass_manager(
        0, target=target, scheduling_method=routing.scheduling_method
    )
    stages = {stage: getattr(preset, stage) for stage in preset.expanded_stages}
    manager = _EncodingPassManager(preset.stages, **stages)
    manager.progress = encoding.progress
    manager.shares_searches = encoding.scheme.safe_encoders and coupling is not None
    # Qiskit's check of control flow would look at the logical circuit, not at what runs.
    manager.pre_init = manager.routing = None
    manager.init = PassManager([EncodeForDevice(device, encoding)])
    if target is not None:
        quick = device.measure_2 and encoding.scheme.protects
        manager.init.append(TranslateCliffords(target, shield=False, measure_2=quick))
    manager.layout = None if coupling is None else generate_embed_passmanager(coupling)
    return manager
