"""The plane-wave engine: Hill's sum over paths, with real places, patterns and field probes."""
