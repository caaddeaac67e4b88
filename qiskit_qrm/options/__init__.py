"""The options of encoding as typed values, and what each protection does."""

from qiskit_qrm.options._docstrings import explained_like
from qiskit_qrm.options._protections import PROTECTIONS, Protection
from qiskit_qrm.options._values import (
    DEFAULT_EFFORT,
    DEFAULT_SEED,
    DEFAULT_TOLERANCE,
    LARGEST_M,
    EncodingOptions,
    RoutingOptions,
    check_max_gates,
    check_tolerance,
)
from qiskit_qrm.options._words import (
    METHODS,
    MODES,
    PROMISES,
    Method,
    Mode,
    Preserve,
    ProtectionName,
    RotationMode,
)

__all__ = [
    "DEFAULT_EFFORT",
    "DEFAULT_SEED",
    "DEFAULT_TOLERANCE",
    "LARGEST_M",
    "METHODS",
    "MODES",
    "PROMISES",
    "PROTECTIONS",
    "EncodingOptions",
    "Method",
    "Mode",
    "Preserve",
    "Protection",
    "ProtectionName",
    "RotationMode",
    "RoutingOptions",
    "check_max_gates",
    "check_tolerance",
    "explained_like",
]
