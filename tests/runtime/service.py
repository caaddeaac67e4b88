"""IBM's service without a network: Runtime's own classes, over a client that keeps files.

Only the HTTP client is replaced. So a job is serialised as it would be for IBM, and its result
comes back through Runtime's decoders, also in another process. Aer runs it, without noise.
"""

import json
from pathlib import Path

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.fake_provider import FakeKingston
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0
from samplomatic.quantum_program import SamplexItem

DEVICE = "ibm_example"
_INSTANCE = "example"


class MockService(QiskitRuntimeService):
    """An account with one device, which has the calibration of FakeKingston."""

    def __init__(self, folder):
        self._active_api_client = _Client(Path(folder))
        self._api_clients = {_INSTANCE: self._active_api_client}
        self._channel, self._instance_auto = "ibm_quantum_platform", True
        self._backend_configs, self._backends_info_per_instance = {}, {}
        self._backend_instance_groups = []

    def _resolve_cloud_instances(self, instance):
        return [(_INSTANCE, [(DEVICE, False)])]

    def _get_or_create_cloud_client(self, instance):
        pass

    def submitted(self):
        """Return the program of each job, as the server would read it."""
        client = self._active_api_client
        return [client.program(path.stem) for path in sorted(client.folder.glob("job*.json"))]


class _Client:
    _instance = _INSTANCE

    def __init__(self, folder):
        self.folder = folder

    def backend_configuration(self, backend_name, **_):
        return _snapshot(FakeKingston.conf_filename)

    def backend_properties(self, backend_name, **_):
        return _snapshot(FakeKingston.props_filename)

    def backend_status(self, backend_name):
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": backend_name, "backend_version": "1", **state}

    def cloud_usage(self):
        return {}

    def program_run(self, program_id, backend_name, params, **_):
        assert (program_id, backend_name) == ("executor", DEVICE)
        job_id = f"job{len(list(self.folder.glob('job*.json'))):03}"
        (self.folder / f"{job_id}.json").write_text(json.dumps(params))
        return {"id": job_id, "backend": backend_name}

    def job_get(self, job_id, **_):
        return {"id": job_id, "program": {"id": "executor"}, "state": {"status": "Completed"}}

    def job_results(self, job_id):
        params, program = self._params(job_id).quantum_program, self.program(job_id)
        return QuantumProgramResultModel(
            data=[{"results": _run(item, program.shots), "metadata": {}} for item in program.items],
            metadata={"chunk_timing": []},
            passthrough_data=params.passthrough_data,
            semantic_role=params.semantic_role,
        ).model_dump_json()

    def program(self, job_id):
        return quantum_program_from_2_0(self._params(job_id))[0]

    def _params(self, job_id):
        return ParamsModel.model_validate_json((self.folder / f"{job_id}.json").read_text())


def _snapshot(name):
    return {**json.loads(Path(FakeKingston.dirname, name).read_text()), "backend_name": DEVICE}


def _run(item, shots):
    """Return the bits of each register, and under twirling what undoes its flips."""
    circuit = item.circuit
    if isinstance(item, SamplexItem):
        arrays = _twirled(item)
        values = arrays.pop("parameter_values")
    else:
        arrays, values = {}, item.circuit_arguments
    bits = np.zeros((*values.shape[:-1], shots, circuit.num_clbits), dtype=bool)
    for index in np.ndindex(values.shape[:-1]):
        bound = _for_aer(circuit.assign_parameters(values[index]))
        result = AerSimulator(seed_simulator=1).run(bound, shots=shots, memory=True).result()
        bits[index] = [
            [bit == "1" for bit in shot.replace(" ", "")[::-1]] for shot in result.get_memory()
        ]
    for register in circuit.cregs:
        arrays[register.name] = bits[..., [circuit.find_bit(bit).index for bit in register]]
    return {name: CompressedTensorModel.from_numpy(array) for name, array in arrays.items()}


def _twirled(item):
    randomizations, *sweep = item.shape
    assert not sweep, "this mock twirls no sweep"
    item.samplex.finalize()
    arguments = item.samplex.inputs().bind(**item.samplex_arguments)
    return dict(item.samplex.sample(arguments, num_randomizations=randomizations, rng=1))


def _for_aer(circuit):
    plain = circuit.copy_empty_like()
    for item in circuit.data:
        if item.name == "measure_2":
            plain.measure(item.qubits, item.clbits)
        elif item.name != "delay":
            plain.append(item)
    return plain
