"""What each protection does. Other code asks these objects, and compares no names."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit_qrm.options._words import Mode, ProtectionName
from qiskit_qrm.support import RefusedError

_LARGEST_SAFE_ENCODER_M = 8
_SMALLEST_CORRECTING_M = 6


@dataclass(frozen=True)
class Protection:
    """A level of protection.

    Attributes:
        name: The word for it, in options and in the readout record.
        safe_encoders: Whether blocks are prepared and read by circuits in which no single fault
            goes undetected. Such a readout shows both kinds of error, and takes no ancilla.
        sparse_runs: Whether a run of diagonal layers may be any circuit with the same action.
        witnesses: How many readouts of ancilla blocks verify each preparation.
        final_checks: Whether a block has both kinds of error checked before it is given up.
        corrects: Whether a syndrome round follows each layer, and the record keeps the history
            by which the decoder corrects errors.
    """

    name: ProtectionName
    safe_encoders: bool = False
    sparse_runs: bool = False
    witnesses: int = 0
    final_checks: bool = False
    corrects: bool = False

    @property
    def has_rounds(self) -> bool:
        """Whether it has verified ancilla blocks, which syndrome rounds need."""
        return self.witnesses > 0

    @property
    def protects(self) -> bool:
        """Whether it does anything against faults."""
        return self.safe_encoders or self.has_rounds

    @property
    def post_selects(self) -> bool:
        """Whether it relies on rejecting every shot with a syndrome."""
        return self.protects and not self.corrects

    @property
    def default_mode(self) -> Mode:
        """How its shots are decoded unless the user says."""
        return "detect" if self.post_selects else "correct"

    def check_code(self, m: int) -> None:
        """Refuse a code on which this protection cannot keep its promise."""
        if self.safe_encoders and m > _LARGEST_SAFE_ENCODER_M:
            raise RefusedError(
                f"protection='{self.name}' needs m <= {_LARGEST_SAFE_ENCODER_M}: no safe encoder "
                f"of QRM({m}) is known; use protection='detect'"
            )
        if self.corrects and m < _SMALLEST_CORRECTING_M:
            raise RefusedError(
                f"protection='{self.name}' needs m >= {_SMALLEST_CORRECTING_M}: one fault on a "
                f"fold's CZ hits two qubits, which QRM({m}), of distance {1 << m // 2}, cannot "
                "correct"
            )


PROTECTIONS: dict[str, Protection] = {
    protection.name: protection
    for protection in (
        Protection("none"),
        Protection("light", safe_encoders=True, sparse_runs=True),
        Protection("detect", witnesses=1, final_checks=True),
        Protection("correct", witnesses=3, corrects=True),
    )
}
