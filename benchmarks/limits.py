"""Input at the budget and past it, through the command under a 3 GB cap on address space (POSIX).

Run with: python -m benchmarks.limits [WORD]
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.report import header, row

CAP = 3 << 30
TWO, THREE = 'OPENQASM 2.0; include "qelib1.inc";\n', "OPENQASM 3;\n"


def doubling(levels, uses):
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(levels))
    return f"{TWO}gate g0 a {{ h a; s a; }}\n{gates}qreg q[1];\n" + f"g{levels} q[0];\n" * uses


def pairs(count):
    return "".join(f"h q[{n % 6}];\ncx q[{n % 5}], q[5];\n" for n in range(30)) * (count // 30)


# Each makes a file just within the budget from 1, and one past it from 2.
INPUTS = {
    "gates in OpenQASM 2": lambda n: f"{TWO}qreg q[6];\n" + pairs(999_000 * n),
    "gates in OpenQASM 3": lambda n: f"{THREE}qubit[6] q;\n" + pairs(999_000 * n),
    "loops": lambda n: f"{THREE}qubit q;\n" + "for int i in [1:99900] h q;\n" * 20 * n,
    "loops over qubits": lambda n: (
        f"{THREE}qubit[6] q;\n" + "for int i in [1:99900] h q[i % 6];\n" * 20 * n
    ),
    "nested gates": lambda n: doubling(13, 11 * n),
    "broadcasts": lambda n: f"{TWO}qreg q[600];\n" + "h q;\n" * 3300 * n,
    "qubits": lambda n: f"{THREE}qubit[{n} * 99_990] q;\n",
    "classical bits": lambda n: f"{THREE}qubit q;\nbit[{n} * 999_900] c;\n",
    "stim": lambda n: f"REPEAT {999_000 * n} {{\nH 0\nCX 0 1\n}}\n",
}


def compile_file(text):
    """Return the command's status, its CPU seconds and its peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder) / "in").write_text(text)
        process = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "qiskit_qrm",
                "compile",
                source,
                "-m",
                "4",
                "-o",
                f"{source}.qpy",
            ],
            stdout=subprocess.DEVNULL,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        )
        _, status, usage = os.wait4(process.pid, 0)
    return (
        os.waitstatus_to_exitcode(status),
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 2**20,
    )


def main(word=""):
    header("input", "at the budget", "past it")
    for name, make in INPUTS.items():
        if word in name:
            (at, seconds, memory), (past, wait, _) = (compile_file(make(n)) for n in (1, 2))
            built = f"{seconds:.0f} s, {memory:.1f} GB" if at == 0 else f"FAILED with {at}"
            refused = f"refused in {wait:.1f} s" if past == 2 else f"ENDED with {past}"
            row(name, built, refused)


if __name__ == "__main__":
    main(*sys.argv[1:])
