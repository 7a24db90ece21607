"""Coverage of the building, from the survey that the booster's DUT file names."""

import pytest

from bench.config import Specification
from bench.config.booster import Booster
from bench.session import Recorder


@pytest.mark.check("survey.coverage")
def test_coverage(bda: Booster, spec: Specification, recorder: Recorder) -> None:
    """Each floor's grid and critical points, by the specification's survey rule."""
    from bench.survey.record import record_site_survey

    record_site_survey(recorder, bda, spec)
