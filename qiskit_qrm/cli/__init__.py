"""The command ``qiskit-qrm``."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence

from qiskit_qrm.cli._parser import parse
from qiskit_qrm.support import one_line

__all__ = ["main"]

_INTERRUPTED = 130
_FLAGS = {
    "raise max_gates, or pass max_gates=None,": "raise --max-gates",
    "raise max_bytes": "raise --max-bytes",
    "the tolerance option": "the --tolerance option",
    "rotations=True (--rotations)": "--rotations",
    "rotations='fault_tolerant'": "--rotations fault_tolerant",
    'rotations="fault_tolerant"': "--rotations fault_tolerant",
    "Use m=": "Use -m ",
    "check_every": "--check-every",
    "repeat needs": "--repeat needs",
    "rotations=True": "--rotations",
    "repeat=True": "--repeat",
    "repeat=30": "--tries 30",
    "min_confidence": "--min-confidence",
    "mode='": "--mode '",
    "protection='": "--protection '",
    "preserve='": "--preserve '",
    "use repeat=False": "leave out --repeat",
    "give m to EncodeQRM or generate_qrm_pass_manager": "give -m",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Errors and warnings take one line each."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings():
        # What one library deprecates in another is nothing that the user can act on.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = lambda message, *_, **__: _report("warning", str(message))
        try:
            return int(options.run(options))
        except KeyboardInterrupt:
            _report("error", "interrupted")
            return _INTERRUPTED
        except Exception as error:
            _report("error", one_line(error))
            return 2


def _report(kind: str, message: str) -> None:
    for option, flag in _FLAGS.items():
        message = message.replace(option, flag)
    print(f"qiskit-qrm: {kind}:", *message.split(), file=sys.stderr)
