"""A bare circuit on a device, as good as Qiskit's transpiler makes it."""

from __future__ import annotations

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import CollectCliffords, ElidePermutations, HighLevelSynthesis

from qiskit_qrm.lowering import DEFAULT_TOLERANCE
from qiskit_qrm.noise._script import lower
from qiskit_qrm.verification import analyze_faults

_LAYOUTS = 3


def best_bare(logical: QuantumCircuit, backend: BackendV2 | Target) -> QuantumCircuit:
    """Transpile a circuit three times at level 3, and return the one with the fewest wrong shots.

    A Clifford circuit stays Clifford gate by gate, so that stim can run it.
    """
    target = backend.target if isinstance(backend, BackendV2) else backend
    rotates = any(each.name == "rotation" for each in lower(logical, DEFAULT_TOLERANCE))

    def transpiled(seed: int) -> QuantumCircuit:
        manager = generate_preset_pass_manager(3, target=target, seed_transpiler=seed)
        if not rotates:
            # Level 3 resynthesises pairs of qubits from their matrices, with angles of any size.
            exact = generate_preset_pass_manager(1, target=target, seed_transpiler=seed)
            manager.init = exact.init + ElidePermutations()
            manager.pre_translation = PassManager(
                [CollectCliffords(max_block_width=2), HighLevelSynthesis()]
            )
            manager.optimization = exact.optimization
        return manager.run(logical)

    return min(
        map(transpiled, range(_LAYOUTS)), key=lambda bare: analyze_faults(bare, target).wrong
    )
