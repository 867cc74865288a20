"""Devices joined into one bench, which moves to a state and gives a checked sweep."""
