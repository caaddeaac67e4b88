"""One light block of QRM(2) or QRM(4) on a device: its encoders, folds and swaps in one search."""

from qiskit_qrm.device.block._compiler import LARGEST_BLOCK_M, BlockCompiler

__all__ = ["LARGEST_BLOCK_M", "BlockCompiler"]
