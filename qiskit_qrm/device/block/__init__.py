"""Light blocks of QRM(2) and QRM(4) on a device: encoders, gates and swaps in one search."""

from qiskit_qrm.device.block._compiler import LARGEST_BLOCK_M, BlockCompiler

__all__ = ["LARGEST_BLOCK_M", "BlockCompiler"]
