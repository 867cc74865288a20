"""Campaigns from arrays: MATLAB, NumPy and HDF5 files, and scikit-rf networks."""
