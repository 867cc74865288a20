"""Every estimator against a known truth, over many seeds: `python -m benchmarks.validation`."""
