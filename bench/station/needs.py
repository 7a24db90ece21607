"""What a check needs of a bench, so that ``radiobench doctor`` can say whether it could be decided."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Needs:
    """One check's needs for one DUT, over all its directions, channels and temperatures."""

    #: Instruments, by role.
    roles: tuple[str, ...] = ()
    #: Signal paths, by name.
    paths: tuple[str, ...] = ()
    #: Frequencies, in Hz, that those paths and RF instruments must cover.
    frequencies: tuple[float, ...] = ()
    #: Whether the analyzer must be locked to the external reference.
    reference: bool = False
    #: Temperatures, in °C, at which the DUT is soaked.
    temperatures: tuple[float, ...] = ()
    #: Anything else that keeps this bench from a verdict: the cause and the remedy.
    lacks: str = ""
    #: Instrument and waiting time, without soaks and the operator's work.
    seconds: float = 0.0
    #: How many times the connections change.
    moves: int = 0
