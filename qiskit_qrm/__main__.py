"""``python -m qiskit_qrm`` is the command ``qiskit-qrm``."""

from qiskit_qrm.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
