"""The passes as Qiskit's ``init`` stage."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import (
    AnalysisPass,
    PassManager,
    PassManagerConfig,
)
from qiskit.transpiler.passes import SetLayout
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_qrm.device import coupling_of
from qiskit_qrm.device.limits import is_real_device
from qiskit_qrm.options import EncodingOptions, RoutingOptions
from qiskit_qrm.transpiler._device_pass import OWN_LAYOUT, Device, EncodeForDevice
from qiskit_qrm.transpiler._translate import TranslateCliffords


class QRMInitPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """The stage behind ``init_method="qrm"``: it encodes every ``QRMRegister``, and routes.

    Its output has no protection, and on a noisy device often does worse than bare qubits.
    """

    options = EncodingOptions()
    # From this level on, Qiskit resynthesises two-qubit blocks.
    shields_from = 2

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage."""
        config = pass_manager_config
        level = (
            RoutingOptions.optimization_level if optimization_level is None else optimization_level
        )
        chosen = {config.layout_method, config.routing_method} - {None, "default", "sabre"}
        coupling = None if chosen else config.coupling_map or coupling_of(config.target)
        routing = RoutingOptions(
            optimization_level=level,
            seed_transpiler=config.seed_transpiler,
            initial_layout=config.initial_layout,
            scheduling_method=config.scheduling_method,
        )
        device = Device(
            target=config.target, coupling=coupling, options=routing, real=is_real_device(config)
        )
        translate = TranslateCliffords(
            config.target,
            shield=level >= self.shields_from,
            measure_2=device.measure_2 and self.options.scheme.protects,
        )
        stage = PassManager([EncodeForDevice(device, self.options), translate])
        if coupling is not None:
            stage.append(_KeepLayout(config.initial_layout))
        return stage


class QRMLightInitPlugin(QRMInitPlugin):
    """The stage behind ``init_method="qrm_light"``, with ``protection="light"``.

    A plugin takes no options, so qubits outside any ``QRMRegister`` go on QRM(4), the smallest
    code on which every single fault is detected.
    """

    options = EncodingOptions(m=4, protection="light")
    # No barrier stands between its layers, and level 1 already cancels gates.
    shields_from = 1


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
