"""edge-risk evaluate"""

from pathlib import Path

import click

from edge_risk.cli._inputs import input_config, input_options
from firmware_bridge.errors import InputError

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--events",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The labels: columns event, start_s and hard_brake_s. By default, FOLDER.csv.",
)
@input_options
@click.option("--json", "as_json", is_flag=True, help="Print the scores as JSON.")
@click.option("--plot", "picture", type=click.Path(path_type=Path), metavar="OUT.png", help="Draw the curve.")
def command(
    folder: Path,
    events: Path | None,
    profiles: tuple[str, ...],
    config_path: Path | None,
    buses: tuple[str, ...],
    as_json: bool,
    picture: Path | None,
) -> None:
    """Score forward warnings on labelled drives, at every sensitivity."""
    from msgspec import json
    from rich.console import Console
    from rich.progress import track

    from edge_risk.workbench.evaluation.labels import read_labels
    from edge_risk.workbench.evaluation.scoring import replay_urgencies
    from edge_risk.workbench.evaluation.trade_off import evaluate, plot

    if picture and picture.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(picture, "that is no picture's name", f"end it in {' or '.join(PLOT_SUFFIXES)}")
    config = input_config(profiles, config_path, buses)
    if config.roadside:
        raise InputError(config_path, "this is a roadside unit", "give a vehicle's configuration")
    console = Console(stderr=True)
    drives = track(read_labels(folder, events), "Replaying", console=console, disable=not console.is_terminal)
    evaluation = evaluate([replay_urgencies(drive, config) for drive in drives], config.vehicle.sensitivity)
    if as_json:
        click.echo(json.encode(evaluation))
    else:
        click.echo(f"{evaluation.score.conflicts} conflicts; {evaluation.score.hours:.2f} h of quiet driving")
        click.echo("sensitivity  eagerness  in time  share  nuisance  an hour  median lead")
        for point in evaluation.curve:
            click.echo(
                f"{point.sensitivity or '':11}  {point.eagerness:9.2f}  {point.in_time:7}  "
                f"{_cell(point.in_time_share, '{:.0%}'):>5}  {point.nuisance:8}  "
                f"{_cell(point.nuisance_per_hour, '{:.1f}'):>7}  {_cell(point.median_lead_s, '{:.1f} s'):>11}"
            )
    if picture:
        plot(evaluation, picture)


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else form.format(value)
