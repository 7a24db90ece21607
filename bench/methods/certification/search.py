"""Hypothesis, set to look for the simplest failing point of a grid on which each look costs bench time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from random import Random
from tempfile import TemporaryDirectory

from bench.errors import Inconclusive

#: A region's index, and whole steps along each of its axes. All zeros is the simplest point.
Point = tuple[int, ...]
#: The lowest and highest step of each axis. Both take in zero.
Region = Sequence[tuple[int, int]]

NO_HYPOTHESIS = 'the envelope search needs Hypothesis: pip install "radiobench[envelope]"'


class _Stop(BaseException):
    """Ends the search. Hypothesis would take an ordinary exception for a finding, and try it again."""


def complexity(point: Point) -> tuple[int, ...]:
    """Sorts the earlier region first; then, axis by axis, the fewer steps, and up before down."""
    return tuple(2 * abs(steps) - (steps > 0) for steps in point)


def search(
    regions: Sequence[Region], fails: Callable[[Point], bool], go_on: Callable[[bool], bool], seed: int
) -> dict[Point, bool]:
    """Try points until one fails, and then simpler ones. Gives each point tried, in order, and its result.

    `fails` is called once for each point, and whatever it raises comes out of here. Before each, `go_on` is
    told whether a failure has been found, and says whether there is time.
    """
    try:
        from hypothesis import HealthCheck, Phase, Verbosity, configuration, errors, find, settings
        from hypothesis import strategies as st
    except ImportError:
        raise Inconclusive(NO_HYPOTHESIS) from None
    tried: dict[Point, bool] = {}
    raised: list[BaseException] = []

    def condition(point: Point) -> bool:
        if point not in tried:
            try:
                if not go_on(any(tried.values())):
                    raise _Stop
                tried[point] = fails(point)
            except BaseException as error:
                raised.append(error)
                raise _Stop from None
        return tried[point]

    def points(index: int) -> st.SearchStrategy[Point]:
        # Indices are drawn evenly, where `integers` would crowd around zero and numbers in the source code.
        axes = [
            sorted(range(low, high + 1), key=lambda steps: complexity((steps,)))
            for low, high in regions[index]
        ]
        return st.tuples(st.just(index), *map(st.sampled_from, axes))

    how = settings(
        database=None,
        deadline=None,
        derandomize=False,
        max_examples=10**7,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    with TemporaryDirectory() as scratch:  # for the caches that it would leave in the working folder
        configuration.set_hypothesis_home_dir(scratch)
        try:
            with suppress(_Stop, errors.NoSuchExample):
                find(
                    st.one_of([*map(points, range(len(regions)))]),
                    condition,
                    settings=how,
                    random=Random(seed),
                )
        finally:
            configuration.set_hypothesis_home_dir(None)
    if raised and not isinstance(raised[0], _Stop):
        raise raised[0]
    return tried
