"""The envelope search, which runs only with --bench-envelope=MINUTES."""

from collections.abc import Callable
from typing import Any

import pytest

from bench.config import Booster, Specification
from bench.config.booster import DIRECTIONS
from bench.methods.certification.envelope import measure_envelope
from bench.station import Station


@pytest.mark.check(
    "bda.envelope",
    "bda.envelope_gain",
    "bda.envelope_power",
    each={"direction": list(DIRECTIONS)},
    only_with_option="bench_envelope",
)
def test_envelope(
    station: Station,
    bda: Booster,
    direction: str,
    spec: Specification,
    record: Callable[..., None],
    pytestconfig: pytest.Config,
    radiobench_step: Any,
) -> None:
    """Gain and output keep their limits at whatever frequency and input level Hypothesis tries."""
    margin = measure_envelope(
        station,
        bda,
        direction,
        spec,
        seconds=60 * pytestconfig.option.bench_envelope / len(DIRECTIONS),
        seed=radiobench_step.run.seed,
        on_value=lambda value: record(value.check, value.measurement, **value.limits),
    )
    record("bda.envelope", margin, low="0 dB")
