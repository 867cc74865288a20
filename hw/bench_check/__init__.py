"""The trial of a new bench, before its first measurement."""
