"""Measurements of speed, memory and skill. Run them with `python -m benchmarks`."""
