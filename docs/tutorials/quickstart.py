"""Run a circuit on bare and on protected qubits, under the same simulated noise."""

from qiskit.quantum_info import random_clifford

from qiskit_qrm import QRMSampler
from qiskit_qrm.noise import NoisySampler

# A random circuit on 6 qubits and then its inverse: every shot should read 000000.
half = random_clifford(6, seed=0).to_circuit()
circuit = half.copy()
circuit.barrier()
circuit.compose(half.inverse(), inplace=True)
circuit.measure_all()

device = NoisySampler(0.001, seed=1)  # One two-qubit gate in a thousand fails.
protected = QRMSampler(device, m=4, protection="light")  # 6 qubits, encoded in 16.

for name, sampler in [("bare", device), ("protected", protected)]:
    bits = sampler.run([circuit], shots=1000).result()[0].data.meas
    wrong = bits.num_shots - bits.get_counts()["000000"]
    print(f"{name}: {wrong} wrong among {bits.num_shots} accepted shots")
