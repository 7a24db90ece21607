"""The transmission line and the antenna, from a network analyzer's files. Each file is kept in the record."""

from collections.abc import Callable

import pytest

from bench.config import Rule, Transmitter
from bench.methods.transmitter.feed import measure_antenna_vswr, measure_line_loss
from bench.session import Recorder

Record = Callable[..., None]


@pytest.mark.check("tx.line_loss")
def test_line_loss(transmitter: Transmitter, rule: Rule, recorder: Recorder, record: Record) -> None:
    """Loss per 100 ft at the carrier frequency."""
    if transmitter.feedline:
        recorder.writer.attach(transmitter.feedline.file)
    record("tx.line_loss", measure_line_loss(transmitter, rule))


@pytest.mark.check("tx.antenna_vswr")
def test_antenna_vswr(transmitter: Transmitter, rule: Rule, recorder: Recorder, record: Record) -> None:
    """The highest VSWR in the antenna's band."""
    if transmitter.antenna:
        recorder.writer.attach(transmitter.antenna.file)
    record("tx.antenna_vswr", measure_antenna_vswr(transmitter, rule))
