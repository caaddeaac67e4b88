"""Imports of optional packages."""

from __future__ import annotations

import importlib
from typing import Any

from qiskit.exceptions import MissingOptionalLibraryError


def require(module: str, extra: str) -> Any:
    """Import a module that comes with an extra, or say how to install that."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingOptionalLibraryError(
            libname=module.partition(".")[0],
            name=f"the '{extra}' extra of qiskit-qrm",
            pip_install=f'pip install ".[{extra}]"',
            msg="Run that in a clone of qiskit-qrm",
        ) from error
