"""How vrc computes quickly: compiled kernels, vector lanes and threads."""
