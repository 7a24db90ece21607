"""The pytest plug-in's front door: options and fixtures. All else loads only when a bench is named."""

import pytest

from bench.plugin.fixtures import *  # noqa: F403
from bench.plugin.fixtures import CASE

RUNNER = "radiobench-runner"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("radiobench", "RF test bench (radiobench)").addoption
    add(
        "--bench",
        metavar="NAME|FILE",
        help="the bench: a file, benches/NAME.toml or a built-in; several by commas",
    )
    add(
        "--bench-dut", metavar="NAME|FILE", action="append", help="a device under test (default: the bench's)"
    )
    add("--bench-spec", metavar="NAME|FILE", action="append", help="the specification for DUTs of its kind")
    add(
        "--bench-purpose",
        choices=("qa", "acceptance", "annual", "certification"),
        help="picks the checks that the specification requires (default: qa)",
    )
    add("--bench-results", metavar="DIR", default="results", help="where run folders go (default: results)")
    add("--bench-catalogue", metavar="URL", help="another catalogue than the one in the results folder")
    add("--bench-reports", metavar="LIST", default="html,pdf", help="html, pdf, html,pdf (default) or none")
    add("--bench-resume", metavar="RUN", help="go on with the interrupted run in this folder")
    add(
        "--bench-wait",
        metavar="SECONDS",
        type=float,
        default=0.0,
        help="wait this long for a bench that another run holds (default: refuse at once)",
    )
    add(
        "--bench-envelope",
        metavar="MINUTES",
        type=float,
        help="also search each booster's rated range for a failing point, for this much bench time",
    )
    add("--bench-sim", metavar="KEY=VALUE", action="append", help="set a true value in the simulator")
    add("--bench-seed", metavar="N", type=int, help="the simulator's seed (default: 1)")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "check(*ids, each=None, directions=None): a radiobench test that must record these checks",
    )
    if (config.option.bench or config.option.bench_resume) and not config.option.help:
        from bench.plugin.wiring import install

        install(config)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if config.pluginmanager.has_plugin(RUNNER):
        return
    if any(CASE in getattr(item, "fixturenames", ()) for item in items):
        from bench.config.reading import known_names

        items.clear()
        raise pytest.UsageError(
            "these tests need a bench: add --bench=NAME or --bench=FILE. "
            f"Benches: {', '.join(known_names('benches'))}"
        )
