"""The `full-wave` engine: Maxwell's equations on a grid. See docs/background/full-wave.md."""
