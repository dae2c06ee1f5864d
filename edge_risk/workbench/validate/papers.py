"""Every check, under the paper that it belongs to."""

from collections.abc import Callable, Iterator

from edge_risk.workbench.validate import curve, pdrf_scenes, pdrf_table, risk_field, ttr_scenes
from edge_risk.workbench.validate.check import Check

SECTIONS: dict[str, Callable[[], Iterator[Check]]] = {
    "PDRF, Table 1 (Mullakkal-Babu et al. 2020)": pdrf_table.checks,
    "PDRF, single and multiple steps (Mullakkal-Babu et al. 2020)": pdrf_scenes.checks,
    "Time-to-react risk (Wagner et al. 2018)": ttr_scenes.checks,
    "Driver's risk field (Kolekar et al. 2021)": risk_field.checks,
    "Curve departure, SARI (Rey et al.)": curve.checks,
}
