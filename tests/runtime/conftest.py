import socket

import pytest

# It needs a recent Runtime, so only the fixtures import it.
collect_ignore = ["service.py"]


@pytest.fixture(autouse=True)
def _no_connection(monkeypatch):
    def refuse(*_):
        pytest.fail("a test of the mocked service opened a connection")

    monkeypatch.setattr(socket.socket, "connect", refuse)


@pytest.fixture(scope="session")
def _account(tmp_path_factory):
    """A device takes a second to load, so all tests share one."""
    mock = pytest.importorskip("tests.runtime.service", exc_type=ImportError)
    service = mock.MockService(tmp_path_factory.mktemp("jobs"))
    return service, service.backend(mock.DEVICE)


@pytest.fixture
def service(_account, tmp_path, monkeypatch):
    """The service, with no job yet, as the command finds it too."""
    service, device = _account
    monkeypatch.setattr(service._active_api_client, "folder", tmp_path)
    monkeypatch.setattr(service, "backend", lambda name: {device.name: device}[name])
    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", lambda: service)
    monkeypatch.chdir(tmp_path)
    return service


@pytest.fixture
def device(_account, service):
    return _account[1]
