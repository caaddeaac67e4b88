"""Encode a GHZ circuit on QRM(4), prove it right, run it on Aer and decode the counts."""

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit_aer import AerSimulator

from qiskit_qrm import EncodeQRM, QRMRegister, check_equivalence, count_resources, decode_counts

logical = QuantumCircuit(QRMRegister(4, "data"))
logical.h(0)
for qubit in range(5):
    logical.cx(qubit, qubit + 1)
logical.measure_all()

physical = PassManager([EncodeQRM()]).run(logical)
print(count_resources(physical))

verdict = check_equivalence(logical, physical)
print("check:", verdict)
if not verdict:
    raise SystemExit(1)

counts = AerSimulator(method="stabilizer").run(physical, shots=1000).result().get_counts()
print("logical counts:", dict(sorted(decode_counts(counts, physical).items())))
