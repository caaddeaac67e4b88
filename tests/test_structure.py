"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = sorted(path.parent for path in (ROOT / "qiskit_qrm").rglob("__init__.py"))


def trespasses(source, package):
    """The imports that take from another package what its __init__ does not offer."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("qiskit_qrm."))
        elif isinstance(node, ast.ImportFrom) and node.level:
            yield "a relative import"
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("qiskit_qrm"):
            for alias in node.names:
                owner, private, _ = f"{node.module}.{alias.name}".partition("._")
                if private and owner != package:
                    yield f"{node.module}.{alias.name}"


@pytest.mark.parametrize("folder", PACKAGES, ids=lambda folder: folder.name)
def test_a_package_is_small_described_and_keeps_to_itself(folder):
    package, modules = ".".join(folder.relative_to(ROOT).parts), list(folder.glob("*.py"))
    assert len(modules) <= 14
    assert importlib.import_module(package).__doc__
    for module in modules:
        assert module.name.startswith("_")
        assert not list(trespasses(module.read_text(encoding="utf-8"), package)), module.name


@pytest.mark.parametrize(
    "line",
    [
        "from qiskit_qrm.code._cube import cube",
        "from qiskit_qrm.code import _cube",
        "import qiskit_qrm.code._cube",
        "from ..code._cube import cube",
    ],
)
def test_a_trespass_is_seen(line):
    assert list(trespasses(line, "qiskit_qrm.noise"))
