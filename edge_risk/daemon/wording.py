"""An alert as a line for a terminal."""

from edge_risk.alerts.alert import Alert


def printable(text: str) -> str:
    """Escape control characters, so that names from files and messages stay text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def describe(alert: Alert) -> str:
    kind = alert.kind.replace("_", " ")
    if alert.state == "cleared":
        heading = f"cleared {kind}" if alert.kind == "fault" else f"cleared {kind} {alert.level}"
    else:
        heading = "FAULT" if alert.kind == "fault" else f"{alert.level.upper()} {kind}"
    return printable(f"{heading}: {alert.reason}")
