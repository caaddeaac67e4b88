import pytest
from qiskit_ibm_runtime.fake_provider import FakeBerlin, FakeBoston, FakeFez


@pytest.fixture(scope="session")
def fez():
    return FakeFez()


@pytest.fixture(scope="session")
def boston():
    return FakeBoston().target


@pytest.fixture(scope="session")
def berlin():
    return FakeBerlin().target
