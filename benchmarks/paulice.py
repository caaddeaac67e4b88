"""qiskit-paulice's spacetime checks on a bare circuit, at the best of many settings."""

from itertools import islice

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition
from qiskit_paulice import NoiseModel, add_pauli_checks

from qiskit_qrm.noise import NoisySampler

# Up to this width every placement is ranked, and every number of checks is tried.
SEARCHED_FULLY = 6
COSTS = ("gamma", "LER")
TRIAL_SHOTS = 20_000
# A check through a worse coupling and readout than this does more harm than good.
WORST_ANCILLA = 0.05


def best_checked(bare, backend, is_wrong, shots):
    """Return the kept and the wrong shots of the variant with the lowest error rate.

    The variants: several placements, both cost functions, and several numbers of checks. The
    winner is sampled afresh, so that its luck in the trials does not count.
    """
    sampler = NoisySampler(backend, seed=0)

    def counted(variant, shots):
        circuit, checks = variant
        result = sampler.run([circuit], shots=shots).result()[0].join_data()
        bits = result.to_bool_array(order="little")
        kept = ~np.any([np.logical_xor.reduce(bits[:, check], axis=1) for check in checks], axis=0)
        bits = bits[kept]
        return len(bits), int(is_wrong(bits[:, : bare.num_clbits]).sum())

    def rate(variant):
        kept, wrong = counted(variant, TRIAL_SHOTS)
        return (wrong + 1) / (kept + 1)

    return counted(min(variants(bare, backend), key=rate), shots)


def variants(bare, backend):
    """Yield circuits on the backend, each with the classical bits of its checks."""
    payload, own = compact(bare)
    merge = PassManager([Optimize1qGatesDecomposition(target=backend.target)])
    for qubits, ancilla_of in placements(payload, own, backend.target):
        if not ancilla_of:
            continue
        noise = NoiseModel.from_backend(backend, qubits)
        for cost in COSTS:
            checked = add_pauli_checks(payload, list(ancilla_of), noise, cost=cost, seed=0)[1:]
            step = 1 if payload.num_qubits <= SEARCHED_FULLY else -(-len(checked) // 3) or 1
            for each in checked[::-step]:
                circuit = QuantumCircuit(backend.num_qubits, each.circuit.num_clbits)
                ancillas = [ancilla_of[target] for target in each.target_qubits]
                spare = sorted(set(range(backend.num_qubits)) - {*qubits, *ancillas})
                places = [*qubits, *ancillas, *spare][: each.circuit.num_qubits]
                circuit.compose(each.circuit, places, inplace=True)
                clbit_of = {
                    each.circuit.find_bit(item.qubits[0]).index: each.circuit.find_bit(
                        item.clbits[0]
                    ).index
                    for item in each.circuit.get_instructions("measure")
                }
                yield (
                    merge.run(circuit),
                    [[clbit_of[q] for q in check] for check in each.check_support],
                )


def compact(bare):
    """Return the circuit on the qubits that it uses, and those qubits."""
    dag = circuit_to_dag(bare)
    dag.remove_all_ops_named("barrier")
    used = [qubit for qubit in bare.qubits if qubit not in set(dag.idle_wires())]
    payload = QuantumCircuit(len(used), bare.num_clbits)
    for item in bare.data:
        if item.name != "barrier":
            clbits = [bare.find_bit(bit).index for bit in item.clbits]
            payload.append(item.operation, [used.index(qubit) for qubit in item.qubits], clbits)
    return payload, [bare.find_bit(qubit).index for qubit in used]


def placements(payload, own, target):
    """Return the bare circuit's own qubits, and the quietest others that have many ancillas."""
    device = target.build_coupling_map().graph.to_undirected(multigraph=False)
    pairs = [
        tuple(payload.find_bit(qubit).index for qubit in item.qubits)
        for item in payload.get_instructions("cz")
    ]
    shape = rustworkx.PyGraph(multigraph=False)
    shape.extend_from_edge_list(pairs)

    def coupling(a, b):
        return target["cz"][a, b].error

    def readout(qubit):
        return target["measure"][qubit,].error

    def with_ancillas(qubits):
        offers = [
            (coupling(qubit, other) * 4 + readout(other), index, other)
            for index, qubit in enumerate(qubits)
            for other in device.neighbors(qubit)
            if other not in qubits
        ]
        ancilla_of = {}
        for error, index, other in sorted(offers):
            if (
                error < WORST_ANCILLA
                and index not in ancilla_of
                and other not in ancilla_of.values()
            ):
                ancilla_of[index] = other
        return qubits, ancilla_of

    def badness(placement):
        qubits, ancilla_of = placement
        errors = sum(coupling(qubits[a], qubits[b]) for a, b in pairs) + sum(map(readout, qubits))
        # Each check sees about half of the errors that the others leave.
        return errors / 2 ** (len(ancilla_of) / 2)

    fully = payload.num_qubits <= SEARCHED_FULLY
    found = embeddings(device, shape, 1, None) if fully else embeddings(device, shape, 40, 20)
    others = sorted(map(with_ancillas, found), key=badness)
    return [with_ancillas(own), *others[: 3 if fully else 1]]


def embeddings(device, shape, orders, most):
    """Yield qubits on which a shape lies: so many for each of some random orders of the qubits."""
    rng = np.random.default_rng(0)
    for _ in range(orders):
        name = rng.permutation(device.num_nodes()).tolist()
        renamed = rustworkx.PyGraph()
        renamed.extend_from_edge_list([(name[a], name[b]) for a, b in device.edge_list()])
        mappings = rustworkx.vf2_mapping(renamed, shape, subgraph=True, induced=False)
        for mapping in islice(mappings, most):
            yield [name.index(node) for node in sorted(mapping, key=mapping.__getitem__)]
