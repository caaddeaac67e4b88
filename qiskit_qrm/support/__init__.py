"""What every package needs: argument checks, errors, extras, safe files and the progress bar."""

from qiskit_qrm.support._arguments import (
    check_choice,
    check_circuit,
    check_flag,
    check_integer,
    check_m,
)
from qiskit_qrm.support._disk import (
    DEFAULT_MAX_BYTES,
    check_writable,
    decode_text,
    read_bytes,
    write_whole,
)
from qiskit_qrm.support._errors import RefusedError, TooLargeError, one_line
from qiskit_qrm.support._extras import require
from qiskit_qrm.support._limits import (
    BODY_COST,
    DEFAULT_MAX_GATES,
    Budget,
    check_memory,
    check_nesting,
    check_size,
    length,
    operation_cost,
)
from qiskit_qrm.support._progress import Progress, report
from qiskit_qrm.support._state_vectors import (
    all_instructions,
    check_simulation,
    is_slow,
    state_vector_work,
    suits_stabilizers,
)
from qiskit_qrm.support._trees import balanced, chained

__all__ = [
    "BODY_COST",
    "DEFAULT_MAX_BYTES",
    "DEFAULT_MAX_GATES",
    "Budget",
    "Progress",
    "RefusedError",
    "TooLargeError",
    "all_instructions",
    "balanced",
    "chained",
    "check_choice",
    "check_circuit",
    "check_flag",
    "check_integer",
    "check_m",
    "check_memory",
    "check_nesting",
    "check_simulation",
    "check_size",
    "check_writable",
    "decode_text",
    "is_slow",
    "length",
    "one_line",
    "operation_cost",
    "read_bytes",
    "report",
    "require",
    "state_vector_work",
    "suits_stabilizers",
    "write_whole",
]
