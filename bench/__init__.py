"""radiobench: from bench, DUT and specification files to a judged, recorded run."""
