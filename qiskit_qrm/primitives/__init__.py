"""Logical circuits and observables on Qiskit's primitives."""

from qiskit_qrm.primitives._estimator import QRMEstimator
from qiskit_qrm.primitives._job import QRMJob
from qiskit_qrm.primitives._observables import encode_observable
from qiskit_qrm.primitives._sampler import QRMSampler

__all__ = ["QRMEstimator", "QRMJob", "QRMSampler", "encode_observable"]
