"""The `full-wave` engine: Maxwell's equations on a grid. See docs/background/full-wave.md.

This file imports nothing, so that other engines can use the wires without loading the solver.
"""
