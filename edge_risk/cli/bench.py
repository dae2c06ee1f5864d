"""edge-risk bench"""

import click

GROUPS = ("kernels", "ticks", "replays", "live", "processes")


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(GROUPS, case_sensitive=False), metavar="[GROUP]...")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
def command(groups: tuple[str, ...], as_json: bool) -> None:
    """Measure speed and memory on this machine.

    The groups are kernels, ticks, replays, live and processes; by default, all. It makes up its own traffic,
    and touches no sensor, lamp or broker.
    """
    from msgspec import json

    from edge_risk.workbench.bench.suite import VERSION, Report, measure, this_machine

    machine = this_machine()
    click.echo("Measuring.", err=True)
    figures = measure([group for group in GROUPS if group in groups or not groups])
    if as_json:
        click.echo(json.encode(Report(VERSION, machine, list(figures))))
        return
    click.echo(f"{machine.processor} ({machine.architecture}), {machine.cores} cores, load {machine.load}")
    click.echo(f"{'':54}{'Objects':>8}{'In conflict':>13}")
    for figure in figures:
        among = f"{figure.objects or '':>8}{'' if figure.in_conflict is None else figure.in_conflict:>13}"
        click.echo(f"{figure.title:54}{among}{figure.value:>10g} {figure.unit}")
