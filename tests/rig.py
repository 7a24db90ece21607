"""A station on a simulated bench without pytest's front door, in simulator processes that are reused."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache

from bench.config import load_bench, load_dut, load_spec
from bench.launch import Simulation
from bench.session.values import as_condition
from bench.station import Station
from bench.verdicts import Limit, judge

_bench, _dut, _spec = cache(load_bench), cache(load_dut), cache(load_spec)
_MOST_PROCESSES = 5


@dataclass
class Rig:
    sim: Simulation
    duts: list
    spec: str | None
    station: Station = None
    events: list = field(default_factory=list)

    def dut(self, name=None):
        """A DUT by name or by kind; by default the first."""
        return next(dut for dut in self.duts if name in (None, dut.name, dut.kind))

    def rule(self, check, dut=None, lenient=True, **condition):
        dut = dut or self.dut("transmitter" if check.startswith("tx.") else "booster")
        texts, numbers = as_condition(condition)
        return _spec(self.spec or dut.spec).rule(check, dut, texts | numbers, lenient=lenient)

    def judgement(self, check, measurement, dut=None, **condition):
        rule = self.rule(check, dut, lenient=False, **condition | dict(measurement.condition))
        return judge(measurement.to(rule.unit), Limit(rule.low, rule.high))

    def verdict(self, check, measurement, dut=None, **condition):
        return self.judgement(check, measurement, dut, **condition).verdict


class Simulators(ExitStack):
    """Keeps a simulator process for each of the benches most lately used."""

    def __init__(self):
        super().__init__()
        self._running = {}
        self.callback(self._trim, 0)

    def _trim(self, most):
        while len(self._running) > most:
            self._running.pop(next(iter(self._running))).__exit__(None, None, None)

    @contextmanager
    def rig(self, bench="lab1", seed=1, duts=None, settings=None, spec=None):
        """``bench`` and each of ``duts`` is a name, a file or a model."""
        bench = bench if hasattr(bench, "instruments") else _bench(bench)
        duts = [dut if hasattr(dut, "serial") else _dut(dut) for dut in duts or bench.duts]
        key = bench.model_dump_json()
        sim = self._running.pop(key, None) or Simulation(bench, duts).__enter__()
        self._running[key] = sim
        self._trim(_MOST_PROCESSES)
        sim.reset(seed, settings or {}, duts=duts)
        rig = Rig(sim, duts, spec)

        def note(kind, /, **data):
            rig.events.append((kind, data))

        with Station(sim.bench, duts, on_event=note, guardian=False) as rig.station:
            rig.station.begin_step()
            yield rig
        assert not sim.damage()
