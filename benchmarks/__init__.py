"""Studies and benchmarks. Speeds are ratios within one run; none of this is a test."""
