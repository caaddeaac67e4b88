"""The passes put together: as a whole pass manager, and as Qiskit's ``init`` stage."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    AnalysisPass,
    CouplingMap,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    Target,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import SetLayout
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason
from qiskit.transpiler.preset_passmanagers.common import generate_embed_passmanager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_qrm._arguments import check_integer
from qiskit_qrm.transpiler._device_pass import OWN_LAYOUT, Device, EncodeForDevice
from qiskit_qrm.transpiler._translation import TranslateCliffords

# From this level on, Qiskit resynthesises two-qubit blocks.
_RESYNTHESIS_LEVEL = 2


def generate_qrm_pass_manager(
    backend: BackendV2 | Target | None = None,
    m: int | None = None,
    *,
    optimization_level: int = 2,
    seed_transpiler: int | None = None,
    initial_layout: Sequence[int] | None = None,
    scheduling_method: str | None = None,
    **options: Any,
) -> StagedPassManager:
    """Return a pass manager that takes logical circuits to encoded ones that a backend can run.

    The output keeps a barrier between layers, has a layout of the encoded circuit's qubits, and
    is Clifford gate by gate. If routing inserts swaps, running it gives a ``RoutingWarning``.

    Args:
        backend: A backend or its ``Target``. Without one, the circuits are only encoded.
        m: As in ``EncodeQRM``.
        optimization_level: From 0 to 3. Higher levels route more encodings and keep the best.
        seed_transpiler: The seed of routing, which is fixed by default.
        initial_layout: Connected qubits of the backend, one for each of the encoded circuit.
        scheduling_method: As in Qiskit's ``generate_preset_pass_manager``.
        **options: The other options of ``EncodeQRM``.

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
    level = check_integer("optimization_level", optimization_level, 0, 3)
    if backend is not None and not isinstance(backend, (BackendV2, Target)):
        raise TypeError(f"backend must be a BackendV2 or a Target, not {backend!r}")
    target = backend.target if isinstance(backend, BackendV2) else backend
    coupling = _coupling(target)
    if initial_layout is not None and coupling is None:
        raise ValueError("initial_layout needs a backend with a coupling map")
    device = Device(
        target=target,
        coupling=coupling,
        level=level,
        seed=seed_transpiler,
        initial_layout=None if initial_layout is None else list(initial_layout),
    )
    manager = generate_preset_pass_manager(0, target=target, scheduling_method=scheduling_method)
    # Qiskit's check of control flow would look at the logical circuit, not at what runs.
    manager.pre_init = manager.routing = None
    manager.init = PassManager([EncodeForDevice(device, m, **options)])
    if target is not None:
        manager.init.append(TranslateCliffords(target, shield=False))
    manager.layout = None if coupling is None else generate_embed_passmanager(coupling)
    return manager


class QRMInitPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """The stage behind ``init_method="qrm"``: it encodes every ``QRMRegister``, and routes."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage."""
        config = pass_manager_config
        level = _RESYNTHESIS_LEVEL if optimization_level is None else optimization_level
        chosen = {config.layout_method, config.routing_method} - {None, "default", "sabre"}
        coupling = None if chosen else config.coupling_map or _coupling(config.target)
        device = Device(
            target=config.target,
            coupling=coupling,
            level=level,
            seed=config.seed_transpiler,
            initial_layout=config.initial_layout,
        )
        translate = TranslateCliffords(config.target, shield=level >= _RESYNTHESIS_LEVEL)
        stage = PassManager([EncodeForDevice(device), translate])
        if coupling is not None:
            stage.append(_KeepLayout(config.initial_layout))
        return stage


class _KeepLayout(AnalysisPass):  # type: ignore[misc]
    """Make the later stages keep the layout that the circuit was routed and translated for.

    Qiskit's layout stage starts with a ``SetLayout`` that would erase it. An analysis pass is not
    run twice on one circuit, so that pass is run here first, and the layout is put back.
    """

    def __init__(self, initial_layout: Sequence[int] | None) -> None:
        super().__init__()
        self.requires = [SetLayout(initial_layout)]

    def run(self, dag: DAGCircuit) -> None:
        self.property_set["layout"] = self.property_set[OWN_LAYOUT]
        self.property_set["VF2Layout_stop_reason"] = VF2LayoutStopReason.SOLUTION_FOUND


def _coupling(target: Target | None) -> CouplingMap | None:
    return None if target is None else target.build_coupling_map()
