"""``radiobench import``: judge saved traces, a recording or a log, as a recorded run."""

import math
import shutil
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli import field_options as shared
from bench.errors import InputError


def _option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Text = str | None
Files = list[Path] | None


def command(
    files: Annotated[list[Path], typer.Argument(help="Saved traces, SigMF recordings or a discharge log.")],
    check: Annotated[
        str, _option("ID", "tx.spurious, tx.deviation, bda.gain, bda.idle_noise or battery.runtime.")
    ],
    dut: Annotated[str, _option("NAME|FILE", "The device that the files are of.")],
    spec: Annotated[Text, _option("NAME|FILE", "A specification in place of the DUT's own.")] = None,
    trace: Annotated[
        Text, _option("NAME|N", "Which trace of each file. Default: the first with readings.")
    ] = None,
    unit: Annotated[Text, _option("UNIT", "The levels' unit, if the file lacks it.", "--unit")] = None,
    rbw: Annotated[Text, _option("HZ", "The resolution bandwidth, if the file lacks it.")] = None,
    detector: Annotated[
        Text, _option("KIND", "peak, rms, sample, average or normal, if the file lacks it.")
    ] = None,
    loss: Annotated[list[str] | None, _option("DB|FILE", "The path's loss; may repeat, and adds up.")] = None,
    loss_uncertainty: Annotated[str, _option("DB", "Its uncertainty, k = 2. Default 0.5 dB.")] = "0.5 dB",
    accuracy: Annotated[Text, _option("DB", "The analyzer's level accuracy. Default 1.5 dB.")] = None,
    carrier: Annotated[
        Text, _option("POWER", "Spurious: the carrier at the port, if no trace has it.")
    ] = None,
    channel: Annotated[list[str] | None, _option("FREQUENCY", "Judge only this channel; may repeat.")] = None,
    through: Annotated[Files, _option("FILE", "Gain: the trace without the booster and its pads.")] = None,
    input_level: Annotated[Text, _option("LEVEL", "The level that went into the booster.", "--input")] = None,
    step: Annotated[Text, _option("DB", "Gain: how much more input a channel's second trace had.")] = None,
    swept: Annotated[
        bool, typer.Option("--swept", help="Gain: the traces are tracking-generator sweeps.")
    ] = False,
    control: Annotated[
        Files, _option("FILE", "Idle noise: a trace with a signal through the uplink.")
    ] = None,
    floor: Annotated[Files, _option("FILE", "Idle noise: a trace of the analyzer alone.")] = None,
    centre: Annotated[
        Text, _option("FREQUENCY", "Deviation: the recording's centre, if it lacks it.")
    ] = None,
    in_limiting: Annotated[
        bool, typer.Option("--in-limiting", help="Deviation: the audio was 20 dB over standard modulation.")
    ] = False,
    current: Annotated[Text, _option("AMPS", "Runtime: the constant current, if the log lacks it.")] = None,
    logger_accuracy: Annotated[float, _option("PERCENT", "Runtime: of volts and amps. Default 1.")] = 1.0,
    column: shared.Columns = None,
    encoding: shared.Encoding = None,
    time_unit: shared.TimeUnit = "",
    date_order: shared.DateOrder = "",
    calibrated: Annotated[Text, _option("YYYY-MM-DD", "When the instrument was calibrated.")] = None,
    date: Annotated[Text, _option("YYYY-MM-DD", "When the files were saved. Default: today.")] = None,
    decision_rule: Annotated[str, _option("guarded|simple", "Default: guarded.")] = "guarded",
    technician: shared.Technician = "",
    licence: shared.Licence = "",
    results: shared.Results = Path("results"),
    catalogue: shared.Catalogue = None,
    reports: shared.Reports = "html,pdf",
    as_json: shared.Json = False,
) -> None:
    """Judge saved traces, a recording or a log, as a recorded run."""
    from bench.importing.evidence import HANDHELD_ACCURACY_DB, Statements
    from bench.importing.run import run_import
    from bench.reports.outputs import parse_formats
    from bench.reports.terminal import closing_lines
    from bench.session import Subjects

    if decision_rule not in ("guarded", "simple"):
        raise InputError(f"--decision-rule {decision_rule}: give guarded or simple")
    if not 0 < logger_accuracy < 50:
        raise InputError("--logger-accuracy is a percentage above 0, such as 0.5")
    loss_db, loss_files = _losses(loss or [])
    stated = Statements(
        trace=trace,
        unit=unit,
        rbw_hz=_positive("--rbw", rbw, "Hz"),
        detector=detector and detector.lower(),
        loss_db=loss_db,
        loss_files=loss_files,
        loss_uncertainty_db=_positive("--loss-uncertainty", loss_uncertainty, "dB") or 0.0,
        accuracy_db=_positive("--accuracy", accuracy, "dB") or HANDHELD_ACCURACY_DB,
        calibrated=shared.date_of("--calibrated", calibrated),
        measured=shared.date_of("--date", date),
        carrier_dbm=shared.number_of("--carrier", carrier, "dBm"),
        channels_hz=[_positive("--channel", text, "Hz") or 0.0 for text in channel or ()],
        control=control or (),
        floor=floor or (),
        through=through or (),
        input_dbm=shared.number_of("--input", input_level, "dBm"),
        step_db=_positive("--step", step, "dB"),
        swept=swept,
        centre_hz=_positive("--centre", centre, "Hz"),
        in_limiting=in_limiting,
        current_a=_positive("--current", current, "A"),
        logger_accuracy=logger_accuracy,
        columns=shared.pairs("--column", column),
        encoding=encoding,
        time_unit=time_unit,
        date_order=date_order,
    )
    run, messages = run_import(
        files,
        check,
        Subjects.load([dut], [spec] if spec else []),
        stated,
        results,
        decision_rule="simple" if decision_rule == "simple" else "guarded",
        formats=parse_formats(reports),
        catalogue=catalogue,
        technician={"name": technician, "licence": licence},
    )
    shared.warn(messages)
    values = list(run.values())
    if as_json:
        keys = (
            "check",
            "clause",
            "condition",
            "value",
            "unit",
            "uncertainty",
            "low",
            "high",
            "bound",
            "verdict",
            "reason",
        )
        listed = [{key: value[key] for key in keys} for value in values]
        shared.print_json({"verdict": run.verdict, "values": listed, "run": str(run.folder)})
    else:
        print(*(line for line, _ in closing_lines(run, shutil.get_terminal_size().columns)), sep="\n")
        print(f"Record: {run.folder}")
    raise typer.Exit(0 if {value["verdict"] for value in values} - {"info"} == {"pass"} else 1)


def _positive(option: str, text: str | None, unit: str) -> float | None:
    number = shared.number_of(option, text, unit)
    if number is not None and not 0 < number < math.inf:
        raise InputError(f"{option} {text}: it must be above zero")
    return number


def _losses(given: list[str]) -> tuple[float | None, list[Path]]:
    """The sum of the figures, and the files."""
    from bench.formats.numbers import is_number

    files = [Path(text) for text in given if not is_number(text) or Path(text).suffix[1:2].isalpha()]
    figures = [shared.number_of("--loss", text, "dB") or 0.0 for text in given if Path(text) not in files]
    if any(figure < 0 for figure in figures):
        raise InputError("--loss is positive for a pad or a cable, such as 40dB")
    return (sum(figures) if figures else None), files
