"""The virtual chamber."""
