"""Reads a journal once, from end to end, into a Run."""

from pathlib import Path

from bench.errors import InputError
from bench.records import folder as names
from bench.records.gaps import find_gaps
from bench.records.journal import Entry, decode, lines
from bench.records.run import Run, Step, Tally, complete_value
from bench.records.seal import check_record

_MOST_DAMAGE_LISTED = 10


def read_run(folder: str | Path) -> Run:
    """The run in a folder: finished, stopped, killed or still going.

    A torn last line is tolerated. Any other unreadable line, and any difference from the seal, is listed in
    ``Run.damage``, and such a run never passes.
    """
    folder = names.find_run(folder)
    path = folder / names.JOURNAL
    if not path.is_file():
        raise InputError(f"{path} is missing: restore it from a copy")
    source = lines(path)
    first = next(source, b"")
    reader = _Reader(Run(folder, _header(first, path), size=len(first)))
    run = reader.run
    unreadable = []
    for number, line in enumerate(source, 2):
        run.size += len(line)
        entry = decode(line)
        if entry is None and not line.endswith(b"\n"):
            run.torn = True
        elif entry is None or not reader.take(entry):
            unreadable.append(number)
    run.seal, run.damage = check_record(folder)
    run.damage += [f"line {n} of {names.JOURNAL} cannot be read" for n in unreadable[:_MOST_DAMAGE_LISTED]]
    try:
        reader.finish()
    except (TypeError, AttributeError):
        raise _damaged_header(path) from None
    return run


def _header(line: bytes, path: Path) -> Entry:
    header = decode(line)
    if header is None or header["kind"] != "run":
        raise InputError(f"{path} does not start with a run entry: it is empty, damaged or not a journal")
    names.check_format(header.get("format"), path)
    try:
        probe = Run(path.parent, header)
        probe.local(header["time"])
        sound = probe.id and all(isinstance(name, str) for name in probe.duts)
    except (LookupError, TypeError, ValueError, OverflowError):
        sound = False
    tables = ("bench", "specs", "checks", "laboratory", "technician")
    if not sound or not all(isinstance(header.get(key) or {}, dict) for key in tables):
        raise _damaged_header(path)
    return header


def _damaged_header(path: Path) -> InputError:
    return InputError(f"the run entry of {path} is damaged: restore the file from a copy")


class _Reader:
    """Folds entries into a Run. Kinds that it does not know are left for ``Run.entries``."""

    def __init__(self, run: Run) -> None:
        self.run = run
        run.last_time = run.header["time"]
        self._clock = 0.0  # bench time since the last resumption
        self._last_at_work = run.last_time

    def take(self, entry: Entry) -> bool:
        """False if the entry makes no sense."""
        kind = entry["kind"]
        try:
            if kind == "value":
                self._value(entry)
            else:
                self.run.local(entry["time"])
                if handle := getattr(self, f"_on_{kind}", None):
                    handle(entry)
                if kind in ("step", "step_end", "end"):
                    self._clock = max(self._clock, entry.get("bench_time_s") or 0.0)
            self.run.last_time = entry["time"]
            if kind != "reopened":
                self._last_at_work = entry["time"]
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            return False
        return True

    def finish(self) -> None:
        run = self.run
        run.bench_time_s += self._clock
        try:
            run.local(run.last_time)
        except (TypeError, ValueError, OverflowError):
            run.last_time = run.header["time"]
        for step in run.steps.values():
            for tally in (*step.earlier_fails, *step.tallies.values()):
                self._count(tally.worst, tally.counts.total())
        run.gaps = find_gaps(run)
        for gap in run.gaps:
            self._count(gap, 1)

    def _count(self, worst: Entry, count: int) -> None:
        self.run.checks.setdefault((worst["dut"], worst["check"]), Tally(worst)).add(worst, count)

    def _step(self, step_id: str) -> Step:
        return self.run.steps.setdefault(step_id, Step(step_id, selected=False))

    def _value(self, entry: Entry) -> None:
        complete_value(entry)
        step = self.run.steps.get(entry["step"]) or self._step(entry["step"])
        if not step.outcome:
            step.outcome = "finished"  # a value outside any step stands by itself
        key = entry["dut"], entry["check"], entry["verdict"]
        tally = step.tallies.get(key) or step.tallies.setdefault(key, Tally(entry))
        tally.add(entry)
        if "outside_specification" in entry:
            step.outside_specification[key[:2]] = entry

    def _on_instrument(self, entry: Entry) -> None:
        self.run.instruments[str(entry["role"])] = entry

    def _on_plan(self, entry: Entry) -> None:
        for planned in entry.get("steps") or ():
            step = self._step(str(planned["id"]))
            step.dut = str(planned.get("dut") or "")
            step.checks = [str(check) for check in planned.get("checks") or ()]
            step.condition = dict(planned.get("condition") or {})
            step.selected |= bool(planned.get("selected", True))
        for dut, checks in (entry.get("required") or {}).items():
            self.run.required[dut] = list(dict.fromkeys([*self.run.required.get(dut, ()), *map(str, checks)]))

    def _on_step(self, entry: Entry) -> None:
        step = self._step(str(entry["id"]))
        if step.segment < len(self.run.breaks):
            step.earlier_fails += [tally for tally in step.tallies.values() if tally.verdict == "fail"]
            step.tallies, step.outside_specification = {}, {}
        step.segment, step.outcome, step.reason = len(self.run.breaks), "stopped", ""

    def _on_step_end(self, entry: Entry) -> None:
        step = self._step(str(entry["id"]))
        step.outcome, step.reason = str(entry["outcome"]), str(entry.get("reason") or "")

    def _on_event(self, entry: Entry) -> None:
        self.run.events[str(entry.get("event"))] += 1

    def _on_resume(self, entry: Entry) -> None:
        run = self.run
        why = (
            (run.stopped or "the run ended with checks left to do")
            if run.end
            else "the run was killed or lost power"
        )
        run.breaks.append({"stopped": self._last_at_work, "why": why, "resumed": entry["time"]})
        run.end = None
        run.bench_time_s += self._clock
        self._clock = 0.0

    def _on_end(self, entry: Entry) -> None:
        self.run.end = entry
