import pytest
from qiskit_ibm_runtime import fake_provider


@pytest.fixture(scope="session")
def fez():
    return fake_provider.FakeFez()


@pytest.fixture(scope="session")
def boston():
    return fake_provider.FakeBoston().target


@pytest.fixture(scope="session")
def berlin():
    return fake_provider.FakeBerlin().target
