"""edge-risk bench"""

import click


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def command(as_json: bool) -> None:
    """Measure speed on this machine."""
    from msgspec import json

    from edge_risk.workbench.bench import time_tick

    timings = [time_tick(objects, ticks=1000) for objects in (1, 16, 64)]
    if as_json:
        click.echo(json.encode(timings))
        return
    for timing in timings:
        click.echo(f"{timing.name:28} median {timing.median_ms:7.3f} ms   p99 {timing.p99_ms:7.3f} ms")
