"""The checks that give warnings about sweeps and about the assumptions of the formulas."""
