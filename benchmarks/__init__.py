"""Speed and memory beside fair baselines. Run all with `python -m benchmarks`."""
