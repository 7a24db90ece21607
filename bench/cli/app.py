"""Builds the command from the modules of ``commands`` and turns errors into sentences."""

import importlib
import pkgutil
import sys

import typer

from bench.cli import commands
from bench.errors import BenchError


def build() -> typer.Typer:
    """The application, with one subcommand per module (``import_`` becomes ``import``)."""
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    @app.callback()
    def radiobench() -> None:
        """Tools around a bench and its records. Plans run with: pytest testplans/ --bench=NAME"""

    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name.rstrip("_"))(module.command)
    return app


def main() -> None:
    """Run the command. Bad input ends with its cause and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a legacy Windows code page has no Ω
    try:
        build()(prog_name="radiobench")
    except Exception as error:
        from instruments.errors import InstrumentError
        from instruments.units import UnitError

        if not isinstance(error, BenchError | InstrumentError | UnitError | OSError):
            raise
        print(f"radiobench: {error}", file=sys.stderr)
        raise SystemExit(2) from None
