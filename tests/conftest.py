import pytest
from qiskit_ibm_runtime.fake_provider import FakeFez


@pytest.fixture(scope="session")
def fez():
    return FakeFez()
