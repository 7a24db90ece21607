"""Registers the parts of the plug-in that this process needs, once a bench is named."""

import pytest

from bench.errors import BenchError
from bench.plugin import RUNNER
from bench.plugin.collector import Collector
from bench.plugin.console import Console
from bench.plugin.options import Options, read_options
from bench.plugin.parallel import Controller, Worker
from bench.plugin.runner import Runner
from bench.plugin.summary import Summary
from bench.reports.streams import spell_out_symbols


def install(config: pytest.Config) -> None:
    """Read the options and their files. Any mistake in them is a usage error."""
    spell_out_symbols()
    try:
        options = read_options(config)
    except BenchError as error:
        raise pytest.UsageError(*str(error).splitlines()) from None
    register = config.pluginmanager.register
    console, collector = Console(config), Collector(options)
    runner = Runner(options, collector, console)
    register(collector)
    if hasattr(config, "workerinput"):
        register(Worker(runner))  # first, so that its hook wraps the runner's
        register(runner, RUNNER)
    elif _distributed(config):
        _refuse_sharing(config, options)
        config.option.maxworkerrestart = "0"  # a new worker would repeat tests on a bench in an unknown state
        controller = Controller(options, console)
        register(controller, RUNNER)
        register(Summary(options, collector, console, controller.outcomes))
    else:
        register(runner, RUNNER)
        register(Summary(options, collector, console, lambda: runner.outcomes))


def _distributed(config: pytest.Config) -> bool:
    option = config.option
    return getattr(option, "dist", "no") != "no" and bool(option.tx) and not option.collectonly


def _refuse_sharing(config: pytest.Config, options: Options) -> None:
    if len(options.targets) == 1 and (config.option.numprocesses or len(config.option.tx) > 1):
        raise pytest.UsageError(
            f"-n cannot be used with the one bench {options.targets[0].bench.name}: "
            "workers would fight over the same instruments. Leave -n out, or give each worker a bench: "
            "--bench=lab1,lab2 -n 2"
        )
