"""edge-risk validate"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from edge_risk.workbench.validate.check import Check

MISMATCH = 1
HEADINGS = ("", "Check", "Ours", "Theirs", "From", "Must be")


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print the checks as one JSON object.")
def command(as_json: bool) -> int:
    """Recompute the papers' results, and print ours beside theirs.

    Needs no recordings. The exit status is 1 if any check fails.
    """
    from msgspec import json, structs

    from edge_risk.workbench.validate.papers import SECTIONS

    records = []
    for section, recompute in SECTIONS.items():
        checks = list(recompute())
        records += [{"section": section, **structs.asdict(check)} for check in checks]
        if not as_json:
            click.echo(f"{section}\n{_table(checks)}\n")
    failed = sum(not record["passed"] for record in records)
    if as_json:
        click.echo(json.encode({"passed": not failed, "checks": records}))
    else:
        click.echo(
            f"{failed} of {len(records)} checks FAILED." if failed else f"All {len(records)} checks pass."
        )
    return MISMATCH if failed else 0


def _table(checks: Sequence["Check"]) -> str:
    rows = [HEADINGS]
    for check in checks:
        ours, theirs = (
            value if isinstance(value, str) else f"{value:.6g}" for value in (check.ours, check.theirs)
        )
        rows.append(("ok" if check.passed else "FAIL", check.what, ours, theirs, check.basis, check.rule))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
