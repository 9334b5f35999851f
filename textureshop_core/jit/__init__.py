"""Compiling loops with numba, and running the stored machine code without importing numba again.

Importing numba takes about half a second, which is longer than most tools' loops run. Its output is an ordinary object
file, so that is stored (`store`), linked by LLVM (`linker`) and called through ctypes (`calling`). This relies on
numba's calling convention, so `compiler` allows it only where it is tested. Elsewhere numba loads and calls its own
code, and only start-up is slower.
"""
