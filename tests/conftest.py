import pytest
from qiskit_ibm_runtime import fake_provider


def pytest_collection_finish(session):
    # In pyproject.toml this would import the package before coverage has started.
    session.config.addinivalue_line("filterwarnings", "ignore::qiskit_qrm.RoutingWarning")


@pytest.fixture(scope="session")
def fez():
    return fake_provider.FakeFez()


@pytest.fixture(scope="session")
def boston():
    return fake_provider.FakeBoston().target


@pytest.fixture(scope="session")
def berlin():
    return fake_provider.FakeBerlin().target
