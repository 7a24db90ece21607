"""A report as one HTML page that needs no other file, no network and no script."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from bench.reports.model import TONES, Report
from bench.reports.view import view


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("bench.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")


def render_html(report: Report) -> bytes:
    """The page, in UTF-8."""
    return _template().render(report=view(report), tones=TONES).encode()
