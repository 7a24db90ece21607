"""What a run asks of the catalogues. Nothing here fails a run because a catalogue is out of reach.

Every run is entered in the results folder's own catalogue. If a shared one is named, it is entered there
too: at once, or with a later run if the server does not answer.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from bench.errors import BenchError
from bench.records.baselines import GAIN, Offer, in_force, why_no_baseline
from bench.records.catalogue import address
from bench.records.identity import Described, site_key
from bench.records.reader import read_run
from bench.records.run import Run
from bench.verdicts.baseline import Baseline

if TYPE_CHECKING:
    from bench.records.catalogue.database import Catalogue

Warn = Callable[[str], object]
_Found = TypeVar("_Found")


def _unheard(message: str) -> None:
    """The default for ``warn``."""


def check_url(url: str | None) -> None:
    """Raise InputError for a URL that can never work, so that a run is refused before it starts."""
    address.shared(url)


def find_baseline(
    dut: Described, *, simulated: bool, results: str | Path, url: str | None = None, warn: Warn = _unheard
) -> Baseline | None:
    """The baseline in force for a DUT's maker, model and serial number."""
    offer = in_force(all_offers(dut, Path(results), url, warn), simulated=simulated)
    return offer.baseline if offer else None


def all_offers(dut: Described, results: Path, url: str | None, warn: Warn) -> list[Offer]:
    """Every baseline that either catalogue knows for a DUT, oldest first."""
    from bench.records.catalogue.queries import baseline_offers

    answers = ask_catalogues(lambda catalogue: baseline_offers(catalogue, dut), results, url, warn)
    offers = {offer.record: offer for answer in answers for offer in answer}
    return sorted(offers.values(), key=lambda offer: (offer.time, offer.record))


def last_survey(
    dut: Described, *, simulated: bool, results: str | Path, url: str | None = None, warn: Warn = _unheard
) -> dict[str, Any] | None:
    """The latest ``survey`` entry for a DUT's site, with its ``run`` and ``date``."""
    if not site_key(dut):
        return None
    from bench.records.catalogue.queries import latest_survey

    answers = ask_catalogues(
        lambda found: latest_survey(found, dut, simulated=simulated), Path(results), url, warn
    )
    return max(filter(None, answers), key=lambda survey: (survey["date"], survey["time"]), default=None)


def file_run(run: Run | str | Path, url: str | None = None) -> list[str]:
    """Enter a run in the catalogues. Never raises; returns what the user should be told."""
    from bench.records.catalogue import upkeep
    from bench.records.catalogue.database import Catalogue
    from bench.records.catalogue.entering import enter

    try:
        run = run if isinstance(run, Run) else read_run(run)
        server = address.shared(url)
    except (BenchError, OSError) as error:
        return [f"The run is not catalogued: {error}"]
    folder = run.folder.resolve()
    messages, server_heard = [], True
    try:
        if server:
            upkeep.queue([folder], server)
        with Catalogue(address.local(folder.parent)) as catalogue:
            enter(catalogue, run)
    except (BenchError, OSError) as error:
        messages.append(f"The run is kept in its folder, but not catalogued: {error}")
    try:
        if server:
            with Catalogue(server) as catalogue:
                sent = upkeep.send_queued(catalogue, folder.parent)
            messages += sent.problems
            if sent.entered > 1:
                messages.append(
                    f"Uploaded to {server.shown}: this run, and {sent.entered - 1} that had waited"
                )
    except (BenchError, OSError) as error:
        messages.append(
            "The run is kept, and will be uploaded with the next one "
            f"or by `radiobench catalogue upload`: {error}"
        )
        server_heard = False
    return messages + list(_baseline_news(run, folder.parent, url, server_heard))


def _baseline_news(run: Run, results: Path, url: str | None, server_heard: bool) -> Iterator[str]:
    if run.header.get("purpose") != "acceptance":
        return
    if not server_heard:  # do not wait for it a second time
        url = f"sqlite:///{address.local(results).file}"
    for name, dut in run.duts.items():
        if (name, GAIN) not in run.checks:
            continue
        if why := why_no_baseline(run, name):
            yield f"{name}: this run does not become its baseline, because {why}"
        elif (found := find_baseline(dut, simulated=run.simulated, results=results, url=url)) is None:
            continue
        elif found.run == run.id:
            unless = "" if server_heard else ", unless the server has an earlier one"
            yield f"{name}: these gains are now its baseline{' for simulated runs' * run.simulated}{unless}"
        else:
            command = f'radiobench baseline {name} --from-run {run.folder} --reason "..."'
            yield f"{name} keeps its baseline of {found.date}. To replace it: {command}"


@contextmanager
def own_catalogue(results: Path, warn: Warn = _unheard) -> Iterator["Catalogue"]:
    """The results folder's catalogue, brought up to date; failing that, the folders read into memory."""
    from bench.records.catalogue.database import Catalogue, CatalogueError
    from bench.records.catalogue.upkeep import catch_up

    catalogue = None
    try:
        catalogue = Catalogue(address.local(results) if results.is_dir() else None)
        outcome = catch_up(catalogue, results)
    except CatalogueError as error:
        if catalogue:
            catalogue.close()
        warn(f"Reading the run folders themselves, because {error}")
        catalogue = Catalogue()
        outcome = catch_up(catalogue, results)
    with catalogue:
        for problem in outcome.problems:
            warn(problem)
        yield catalogue


@contextmanager
def chosen_catalogue(results: Path, url: str | None, warn: Warn = _unheard) -> Iterator["Catalogue"]:
    """For a query: the shared catalogue if one is named, which must then answer; else the folder's own."""
    from bench.records.catalogue.database import Catalogue, CatalogueError
    from bench.records.catalogue.upkeep import send_queued

    server = address.shared(url)
    if server is None:
        if not results.is_dir():
            raise CatalogueError(f"there is no results folder {results}: give --results or --catalogue")
        with own_catalogue(results, warn) as catalogue:
            yield catalogue
        return
    if server.file and not server.file.exists():
        raise CatalogueError(f"there is no catalogue {server.shown}")
    with Catalogue(server) as catalogue:
        for problem in send_queued(catalogue, results).problems:
            warn(problem)
        yield catalogue


def ask_catalogues(
    ask: Callable[["Catalogue"], _Found], results: Path, url: str | None, warn: Warn = _unheard
) -> list[_Found]:
    """The answers of the results folder's catalogue and of the shared one, as far as they can be reached."""
    from bench.records.catalogue.database import Catalogue, CatalogueError

    answers = []
    try:
        with own_catalogue(results, warn) as catalogue:
            answers.append(ask(catalogue))
    except (CatalogueError, OSError) as error:
        warn(f"This machine's records cannot be searched: {error}")
    if server := address.shared(url):
        try:
            with Catalogue(server) as catalogue:
                answers.append(ask(catalogue))
        except CatalogueError as error:
            warn(f"Only this machine's records were searched, and the server may have later ones: {error}")
    return answers
