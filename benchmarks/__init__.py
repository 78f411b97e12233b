"""Speed, as ratios measured in one run on one thread: `python -m benchmarks`."""
