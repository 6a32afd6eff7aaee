"""The kernel language: structs, vectors, and the programs that call kernels step after step."""
