"""A bare circuit on a device, as good as Qiskit's transpiler makes it."""

from __future__ import annotations

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, StagedPassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import CollectCliffords, ElidePermutations, HighLevelSynthesis

from qiskit_qrm.noise._sampled_circuit import bound_operations
from qiskit_qrm.options import DEFAULT_TOLERANCE
from qiskit_qrm.verification.faults import trace_faults

_LAYOUTS = 3


def best_bare(logical: QuantumCircuit, backend: BackendV2 | Target) -> QuantumCircuit:
    """Transpile at level 3 with three seeds, and return the result with the lowest error rate.

    A Clifford circuit stays Clifford gate by gate, so that stim can run it.
    """
    target = backend.target if isinstance(backend, BackendV2) else backend
    rotates = any(each.name == "rotation" for each in bound_operations(logical, DEFAULT_TOLERANCE))

    candidates = []
    for seed in range(_LAYOUTS):
        usual = generate_preset_pass_manager(3, target=target, seed_transpiler=seed).run(logical)
        if rotates:
            candidates.append(usual)
            continue
        # Level 3 moves its result to quieter qubits at the very end, in a stage that is left out.
        moved = [usual.layout.initial_index_layout(filter_ancillas=True)] if usual.layout else []
        candidates += [_exact(target, seed, layout).run(logical) for layout in (None, *moved)]
    return min(candidates, key=lambda bare: trace_faults(bare, target).wrong)


def _exact(target: Target, seed: int, layout: list[int] | None) -> StagedPassManager:
    """Level 3 resynthesises pairs of qubits with angles of any size; this does it on Cliffords."""
    manager, plain = (
        generate_preset_pass_manager(
            level, target=target, seed_transpiler=seed, initial_layout=layout
        )
        for level in (3, 1)
    )
    manager.init = plain.init + ElidePermutations()
    manager.pre_translation = PassManager(
        [CollectCliffords(max_block_width=2), HighLevelSynthesis()]
    )
    manager.optimization = plain.optimization
    return manager
