"""Run folders, which are the truth, and the catalogue that indexes them."""

from bench.records.frame import results_frame
from bench.records.reader import read_run
from bench.records.run import Run
from bench.records.writer import RunWriter

__all__ = ["Run", "RunWriter", "read_run", "results_frame"]
