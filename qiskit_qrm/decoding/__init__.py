"""From physical bits back to logical ones: the readout record, and the decoders that read it."""

from qiskit_qrm.decoding._counts import LogicalCounts, decode_counts
from qiskit_qrm.decoding._record import (
    METADATA_KEY,
    SCRATCH_KEY,
    Checkpoint,
    Prepared,
    Read,
    Readout,
    Record,
    Routed,
    check_measured,
    has_record,
    is_fence,
    measurement_mistake,
    readout_clbits,
    record_of,
)
from qiskit_qrm.decoding._resources import Resources, count_resources
from qiskit_qrm.decoding._results import decode_result, stack_entries
from qiskit_qrm.decoding._retries import PREPARATION_ROLES, without_retries
from qiskit_qrm.decoding._shots import (
    check_confidence,
    decode_words,
    pack_shots,
    rejected,
    resolve_mode,
)
from qiskit_qrm.decoding._terms import checked_terms, logical_support, term_matrix
from qiskit_qrm.decoding.reed_muller import coefficients

__all__ = [
    "METADATA_KEY",
    "PREPARATION_ROLES",
    "SCRATCH_KEY",
    "Checkpoint",
    "LogicalCounts",
    "Prepared",
    "Read",
    "Readout",
    "Record",
    "Resources",
    "Routed",
    "check_confidence",
    "check_measured",
    "checked_terms",
    "coefficients",
    "count_resources",
    "decode_counts",
    "decode_result",
    "decode_words",
    "has_record",
    "is_fence",
    "logical_support",
    "measurement_mistake",
    "pack_shots",
    "readout_clbits",
    "record_of",
    "rejected",
    "resolve_mode",
    "stack_entries",
    "term_matrix",
    "without_retries",
]
