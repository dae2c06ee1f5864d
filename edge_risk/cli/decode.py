"""edge-risk decode"""

import sys
from pathlib import Path

import click

from edge_risk.cli._inputs import input_config, input_options


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@input_options
def command(file: Path, profiles: tuple[str, ...], config_path: Path | None, buses: tuple[str, ...]) -> None:
    """Print what a recording's sensors said, as a drive table.

    Nothing is tracked or filtered. What was skipped is counted on standard error.
    """
    from firmware_bridge.drive_table import write_drive_table
    from firmware_bridge.links.recording import open_recording

    recording = open_recording(file, input_config(profiles, config_path, buses).sensor)
    write_drive_table(recording.readings, recording.streams, sys.stdout)
    if skipped := [f"{name} {count}" for name, count in sorted(recording.counters.items()) if count]:
        click.echo(f"skipped: {', '.join(skipped)}", err=True)
