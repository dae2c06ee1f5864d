"""edge-risk replay"""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_risk.cli import USER_MISTAKE
from edge_risk.cli._inputs import input_config, input_options
from firmware_bridge.errors import InputError

if TYPE_CHECKING:
    from edge_risk.daemon.config import Config
    from edge_risk.workbench.trace import TraceWriter


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@input_options
@click.option("--json", "as_json", is_flag=True, help="Print each alert as one JSON object a line.")
@click.option(
    "--trace", type=click.Path(path_type=Path), metavar="OUT.csv", help="Write every tick's measures."
)
@click.option("--mqtt", metavar="mqtt://HOST:PORT", help="Publish to this broker.")
@click.option(
    "--state-dir", type=click.Path(path_type=Path), metavar="DIR", help="Keep undelivered alerts here."
)
@click.option("--unit", metavar="NAME", help="The unit's name in alerts and topics.")
def command(
    files: tuple[Path, ...],
    profiles: tuple[str, ...],
    config_path: Path | None,
    buses: tuple[str, ...],
    as_json: bool,
    trace: Path | None,
    mqtt: str | None,
    state_dir: Path | None,
    unit: str | None,
) -> int:
    """Run recordings through the warning logic, each as its own drive.

    A file that cannot be read is named, and the others are still replayed.
    """
    from edge_risk.workbench.trace import TraceWriter
    from firmware_bridge.files.atomic import replacing

    config = _overridden(input_config(profiles, config_path, buses), unit, mqtt, state_dir)
    if trace and trace.exists() and any(file.exists() and trace.samefile(file) for file in files):
        raise InputError(trace, "the trace would overwrite a recording", "give --trace another name")
    refused = []
    with ExitStack() as stack:
        tracer = TraceWriter(stack.enter_context(replacing(trace))) if trace else None
        for file in files:
            try:
                _replay(file, config, tracer, as_json)
            except InputError as mistake:
                refused.append(mistake)
                if len(refused) == len(files):
                    raise  # with nothing replayed, an earlier trace stays as it was
                click.echo(f"edge-risk: {mistake}", err=True)
    return USER_MISTAKE if refused else 0


def _overridden(config: "Config", unit: str | None, mqtt: str | None, state_dir: Path | None) -> "Config":
    """A replay publishes and stores only where its own options say, never where the live unit does."""
    from msgspec.structs import replace

    from edge_risk.daemon.config import UnitConfig

    option = "--unit"
    try:
        config = replace(config, unit=UnitConfig(config.unit.name if unit is None else unit, state_dir))
        option = "--mqtt"
        return replace(config, mqtt=replace(config.mqtt, url=mqtt))
    except ValueError as error:
        cause, _, remedy = str(error).partition("; ")
        raise InputError(option, cause, remedy or "correct it") from None


def _replay(file: Path, config: "Config", tracer: "TraceWriter | None", as_json: bool) -> None:
    from msgspec import json

    from edge_risk.daemon.wording import describe, printable
    from edge_risk.uplink.uplink import Uplink
    from edge_risk.workbench.replay import Replay

    replay, uplink = Replay(file, config), None
    name, ticks, raised = printable(replay.source), 0, Counter[str]()
    with ExitStack() as stack:
        if config.mqtt.url:
            uplink = Uplink(
                config.mqtt,
                unit=config.unit.name,
                run_id=replay.run_id,
                source=replay.source,
                curve=replay.curve,
            )
            stack.enter_context(uplink)
        for step in replay:
            ticks += bool(step.measures)
            raised["passage"] += len(step.crossings)
            for alert in step.alerts:
                click.echo(
                    json.encode(alert) if as_json else f"{name} {alert.time_s:.2f} s  {describe(alert)}"
                )
                raised["fault" if alert.kind == "fault" else alert.level] += alert.state == "raised"
            if tracer:
                tracer.write(step, replay.source)
            if uplink:
                uplink.publish(step)
                uplink.publish_passages(step.crossings)
    tally = {"ticks": ticks, **{f"{what}s": raised[what] for what in ("warning", "caution", "fault")}}
    if replay.curve:
        tally = {"passages": raised["passage"], "warnings": raised["warning"], "faults": raised["fault"]}
    summary = ", ".join(f"{what} {count}" for what, count in (tally | replay.counters).items())
    click.echo(f"{name}: {summary}", err=True)
    if uplink and uplink.undelivered_alerts:
        click.echo(
            f"{name}: {uplink.undelivered_alerts} alerts not delivered. {uplink.fault or ''}", err=True
        )
