"""One report model, and the terminal, CSV, JSON, HTML and PDF views of a run."""

from bench.reports.outputs import finish, parse_formats

__all__ = ["finish", "parse_formats"]
