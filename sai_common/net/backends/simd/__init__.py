"""The tower in x86 vectors: Winograd's convolution in tiles, with products in 16-bit integers or in float.

General libraries spend most of a small net's time on moving data, and multiply three to five times as often.
The kernels here are written as LLVM's instructions. They take any board and width, so each processor compiles
them once. Other processors use ONNX Runtime and torch.
"""
