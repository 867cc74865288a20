"""Laboratory files."""
