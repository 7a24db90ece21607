"""The spectrum analyzer: front end, sweeps, detectors, triggers and I/Q capture."""
