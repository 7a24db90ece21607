"""The command line, read and checked before any instrument is touched."""

from __future__ import annotations

import math
import os
import re
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from bench.config import Bench, load_bench
from bench.config.reading import locate
from bench.errors import InputError
from bench.launch import needs_simulator, parse_settings
from bench.records import Run, read_run
from bench.reports import parse_formats
from bench.session import Subjects
from bench.session.resume import refuse_changed_files

DEFAULT_SEED = 1


@dataclass(frozen=True, eq=False)
class Target:
    """One bench with its DUTs. ``asked`` is how they were named, which a resumed run repeats."""

    bench: Bench
    subjects: Subjects
    asked: dict[str, Any]
    label: str


@dataclass(frozen=True)
class Options:
    """Everything that the ``--bench`` options say."""

    targets: list[Target]
    results: Path
    catalogue: str | None
    reports: tuple[str, ...]
    wait: float
    seed: int
    settings: dict[str, str]
    resume: Run | None


def read_options(config: pytest.Config) -> Options:
    """Load every file that the options name. A resumed run takes what is not given from its record."""
    given = config.option
    results = Path(given.bench_results).absolute()
    resume = _run_to_resume(given.bench_resume, results) if given.bench_resume else None
    earlier = resume.header if resume else {}
    asked = earlier.get("asked") or {}
    names = _bench_names(given.bench or asked.get("bench") or "")
    if resume and len(names) != 1:
        raise InputError("--bench-resume goes on with one run: name its one bench")

    targets: list[Target] = []
    duts, specs = given.bench_dut or asked.get("duts") or [], given.bench_spec or asked.get("specs") or []
    purpose: Any = given.bench_purpose or earlier.get("purpose") or "qa"
    if given.bench_envelope is None:
        given.bench_envelope = asked.get("envelope")
    home = Path(asked["folder"] if os.path.isdir(asked.get("folder") or "") else "").absolute()
    if not home.samefile("."):  # the record's names are read from where the run began, and new ones from here
        names = [str(locate(name, "benches")) for name in names] if given.bench else names
        duts = [str(locate(name, "duts")) for name in duts] if given.bench_dut else duts
        specs = [str(locate(name, "specs")) for name in specs] if given.bench_spec else specs
    repeated = {"duts": duts, "specs": specs, "envelope": given.bench_envelope, "folder": str(home)}
    if hasattr(config, "workerinput"):  # by this the controller knows its workers' runs
        repeated["workers"] = config.workerinput["testrunuid"]
    for name in names:
        with chdir(home):
            bench = load_bench(name)
            subjects = Subjects.load(duts or bench.duts, specs, purpose)
        subjects.required  # noqa: B018 - a DUT that no limit covers is a usage error
        label = re.sub(r"[^\w.]", "_", bench.name, flags=re.ASCII)
        if any(label == other.label for other in targets):
            raise InputError(f"--bench: two benches are named {bench.name!r}; name each bench once")
        targets.append(Target(bench, subjects, {"bench": name} | repeated, label))

    settings = parse_settings(given.bench_sim) if given.bench_sim else earlier.get("settings") or {}
    seed = next(each for each in (given.bench_seed, earlier.get("seed"), DEFAULT_SEED) if each is not None)
    if seed < 0:
        raise InputError(f"--bench-seed: give a whole number from 0 up, not {seed}")
    if given.bench_envelope is not None and not 0 < given.bench_envelope < math.inf:
        raise InputError(f"--bench-envelope: give a number of minutes above 0, not {given.bench_envelope}")
    if not given.bench_wait >= 0:
        raise InputError(f"--bench-wait: give a number of seconds from 0 up, not {given.bench_wait}")
    for target in targets:
        if settings and not needs_simulator(target.bench):
            raise InputError(
                f"--bench-sim: the file of {target.bench.name} gives addresses, so no simulator is started. "
                "For a served simulator, use: radiobench sim --set KEY=VALUE"
            )
    if resume:
        refuse_changed_files(resume, targets[0].bench, targets[0].subjects, settings, seed)
        results = resume.folder.absolute().parent
    catalogue = given.bench_catalogue or os.environ.get("RADIOBENCH_CATALOGUE") or None
    if catalogue:
        from bench.records.filing import check_url

        check_url(catalogue)
    reports = parse_formats(given.bench_reports)
    return Options(targets, results, catalogue, reports, given.bench_wait, seed, settings, resume)


def _run_to_resume(name: str, results: Path) -> Run:
    run = read_run(results / name if not Path(name).exists() and (results / name).exists() else name)
    if run.header.get("source") != "bench":
        raise InputError(
            f"--bench-resume: {run.folder} is a {run.header.get('source')}, not a run on a bench"
        )
    return run


def _bench_names(text: str) -> list[str]:
    names = [text] if Path(text).is_file() else [name.strip() for name in text.split(",")]
    if not all(names):
        raise InputError(f"--bench: {text!r} has an empty name; write --bench=lab1 or --bench=lab1,lab2")
    return names
