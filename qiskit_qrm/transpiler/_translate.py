"""The pass that writes an encoded circuit in a target's gates."""

from __future__ import annotations

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target, TransformationPass

from qiskit_qrm.device import Translator


class TranslateCliffords(TransformationPass):  # type: ignore[misc]
    """``Translator``, on the qubits that the layout names."""

    def __init__(self, target: Target | None, *, shield: bool, measure_2: bool = False) -> None:
        super().__init__()
        self._translator = Translator(target, shield=shield, measure_2=measure_2)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the translated circuit."""
        layout = self.property_set["layout"]
        places = [layout[qubit] for qubit in dag.qubits] if layout else range(dag.num_qubits())
        translated = self._translator.translate(dag_to_circuit(dag, copy_operations=False), places)
        return circuit_to_dag(translated, copy_operations=False)
