"""Large input through the command, under a 3 GB cap on address space (POSIX).

Each kind of file is compiled at 200,000 operations, and must be refused at twice the budget.

Run with: python -m benchmarks.limits
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.report import Table, require

CAP = 3 << 30
COMPILED, REFUSED = 200_000, 30_000_000
TWO, THREE = 'OPENQASM 2.0; include "qelib1.inc";\n', "OPENQASM 3;\n"


def doubling(size):
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(10))
    # With ten for each body, g10 counts as 22,518 operations.
    return f"{TWO}gate g0 a {{ h a; s a; }}\n{gates}qreg q[1];\n" + "g10 q[0];\n" * (size // 22_000)


def gates(size):
    return "".join(f"h q[{n % 6}];\ncx q[{n % 5}], q[5];\n" for n in range(50)) * (size // 100)


INPUTS = {
    "gates in OpenQASM 2": lambda size: f"{TWO}qreg q[6];\n{gates(size)}",
    "gates in OpenQASM 3": lambda size: f"{THREE}qubit[6] q;\n{gates(size)}",
    "a loop": lambda size: f"{THREE}qubit q;\nfor int i in [1:{size}] h q;\n",
    "a loop over qubits": lambda size: f"{THREE}qubit[6] q;\nfor int i in [1:{size}] h q[i % 6];\n",
    "nested gates": doubling,
    "broadcasts": lambda size: f"{TWO}qreg q[500];\n" + "h q;\n" * (size // 500),
    "qubits": lambda size: f"{THREE}qubit[{size // 20}] q;\n",
    "classical bits": lambda size: f"{THREE}qubit q;\nbit[{size}] c;\n",
    "stim": lambda size: f"REPEAT {size // 2} {{\nH 0\nCX 0 1\n}}\n",
}


def compile_file(text):
    """Return the command's status, its CPU seconds and its peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder) / "in").write_text(text)
        del text
        command = [sys.executable, "-m", "qiskit_qrm", "compile", source, "-m", "4"]
        process = subprocess.Popen(
            [*command, "-o", f"{source}.qpy"],
            stdout=subprocess.DEVNULL,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        )
        _, status, usage = os.wait4(process.pid, 0)
    seconds = usage.ru_utime + usage.ru_stime
    return os.waitstatus_to_exitcode(status), seconds, usage.ru_maxrss / 2**20


def main():
    titles = f"CPU seconds for {COMPILED:,} operations", "peak GB", f"seconds to refuse {REFUSED:,}"
    with Table("limits", "input", *titles) as table:
        for name, make in INPUTS.items():
            status, seconds, memory = compile_file(make(COMPILED))
            refusal, wait, _ = compile_file(make(REFUSED))
            require((status, refusal) == (0, 2), f"{name} compiles, and is refused past the budget")
            table.row(name, f"{seconds:.1f}", f"{memory:.2f}", f"{wait:.1f}")


if __name__ == "__main__":
    main()
