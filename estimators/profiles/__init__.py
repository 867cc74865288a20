"""From sweeps to power delay profiles in each window, and the fit of their decay."""
