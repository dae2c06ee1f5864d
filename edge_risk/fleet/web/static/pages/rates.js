// Vehicles by warnings per hour driven, and curves by the share warned.

import { get, h, show } from "../dom.js";
import { distance, duration, number, percent, rate } from "../format.js";
import {
  card, daysOf, download, empty, heading, link, meter, offsetPager, PAGE_ROWS, periodChoice, stateBadge, table, unitLink,
} from "../parts.js";

const LEAST_RANKED_S = 600;

function ranking(page, { title, subject, role, columnsOf, nothing, note }) {
  const wanted = { role, order: "rate", days: daysOf(page) };
  const list = h("");
  page.root.append(heading(title, periodChoice(page)), card(subject, download("units.csv", wanted, "Export"), list), h("p.quiet", note));
  return async () => {
    const { items, total } = await get("units", { ...wanted, offset: page.parameters.offset, limit: PAGE_ROWS });
    show(list, items.length ? table(columnsOf(items), items) : empty(nothing), offsetPager(page, total));
  };
}

function vehicleColumns(units) {
  const isRanked = (unit) => unit.driven_s >= LEAST_RANKED_S;
  const highest = Math.max(...(units.some(isRanked) ? units.filter(isRanked) : units).map((unit) => unit.warnings_per_hour));
  return [
    ["Vehicle", "name", (unit) => unitLink(unit.unit)],
    ["Warnings per hour", "tight", (unit) => [
      meter(unit.warnings_per_hour / highest), h("b", rate(unit.warnings_per_hour)), !isRanked(unit) && " *"]],
    ["Warnings", "figure", (unit) => link("alerts", { unit: unit.unit, level: "warning" }, number(unit.warnings))],
    ["Cautions", "figure.wide", (unit) => number(unit.cautions)],
    ["Driven", "figure", (unit) => duration(unit.driven_s)],
    ["Distance", "figure.wide", (unit) => distance(unit.driven_m)],
    ["State", "figure.wide", (unit) => stateBadge(unit.state)],
  ];
}

export const vehicles = (page) => ranking(page, {
  title: "Vehicles",
  subject: "Warnings per hour driven",
  role: "vehicle",
  columnsOf: vehicleColumns,
  nothing: "No vehicle has reported yet.",
  note: `* Under ${duration(LEAST_RANKED_S)} of driving, which is too little to judge by. These come last.`,
});

export const curves = (page) => ranking(page, {
  title: "Curves",
  subject: "Share of drivers warned",
  role: "pole",
  columnsOf: () => [
    ["Curve", "name", (pole) => link("curve", { unit: pole.unit, days: page.parameters.days }, h("bdi", pole.unit))],
    ["Share warned", "tight", (pole) => [meter(pole.share_warned), h("b", percent(pole.share_warned))]],
    ["Passages", "figure", (pole) => number(pole.passages)],
    ["Warned", "figure.wide", (pole) => number(pole.warned)],
    ["State", "figure.wide", (pole) => stateBadge(pole.state)],
  ],
  nothing: "No roadside unit has reported yet.",
  note: "Open a curve for its V85, and its passages over the warning boundary.",
});
