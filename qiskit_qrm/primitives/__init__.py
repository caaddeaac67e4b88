"""Logical circuits and observables on Qiskit's primitives."""

from qiskit_qrm.primitives._observables import encode_observable
from qiskit_qrm.primitives._sampler import QRMJob, QRMSampler

__all__ = ["QRMJob", "QRMSampler", "encode_observable"]
