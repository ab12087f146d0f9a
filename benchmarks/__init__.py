"""Measurements of speed, limits and calibration. Run `python -m benchmarks --help`."""
