// One alert: why it fired, and the seconds around it.

import { figureCharts } from "../charts.js";
import { boundaryChart, boundaryOf } from "../curve_charts.js";
import { apiUrl, get, h, request, show } from "../dom.js";
import { described, moment, number, place, sentence, words } from "../format.js";
import { card, choice, empty, facts, levelBadge, link, unitLink, withNotes } from "../parts.js";

const AROUND_S = 15;
const MARKS = [["true", "✓ True"], ["false", "✕ False"], ["null", "Unmarked"]];
const DENM_CAUSES = { 96: "dangerous curve", 97: "collision risk" };

const relative = (seconds) => `${seconds < 0 ? "−" : "+"}${number(Math.abs(seconds), 1)} s`;

function originOf(alert, note) {
  const { denm, position, source } = alert;
  return facts([
    source != null && ["Replayed from", `${source}, at ${number(alert.time_s, 1)} s`],
    ["Received", moment(note.received)],
    ["Time", note.is_estimated ? "Estimated by the fleet" : "From the unit's clock"],
    position && ["Position", link("map", { lat_deg: position.lat_deg, lon_deg: position.lon_deg }, place(position))],
    denm && ["DENM cause", `${denm.cause}/${denm.subcause ?? 0} ${DENM_CAUSES[denm.cause] ?? ""}`],
    ["Message", h("a", { href: apiUrl("alerts", { unit: alert.unit, id: alert.id }) }, h("code", alert.id))],
  ]);
}

function episodeOf({ alert, episode }) {
  const row = ([other, note]) => [
    link("alert", { number: note.number }, relative(other.time_s - alert.time_s)),
    [other.state === "cleared" && other.kind !== "fault" && `${words(other.level)} `, levelBadge(other)],
  ];
  return facts(withNotes(episode).map(row));
}

export function alert(page) {
  const route = `alerts/${Number(page.parameters.number)}`;
  const [title, evidence, episode, origin, note] = [h("section.card.padded.stack"), h(""), h(""), h(""), h("p.quiet")];
  const [charts, boundary] = [figureCharts(page, { isClock: false }), boundaryChart(page)];
  const traffic = card("The minute before and after", null, boundary.element);
  traffic.hidden = true;
  page.root.append(title, h(".split",
    h(".stack", traffic, charts.element, note, card("The incident", null, episode), card("The message", null, origin)),
    h(".first", card("Evidence", null, evidence))));

  async function mark(value) {
    const change = { method: "PUT", headers: { "content-type": "application/json" }, body: `{"mark": ${value}}` };
    try {
      await request(apiUrl(`${route}/mark`), value === "null" ? { method: "DELETE" } : change);
    } catch (error) {
      window.alert(`The mark was not saved. ${error.message}`);
    }
    page.refresh();
  }

  return async () => {
    const found = await get(route);
    const { alert: shown, telemetry, passages } = found;
    show(title,
      h(".bar", h("h1", words(shown.kind), " ", levelBadge(shown)), h("span.quiet", "Was it deserved?"), choice("Mark", MARKS, found.note.mark, mark)),
      h("p.lead", sentence(shown.reason)),
      h("p.quiet", unitLink(shown.unit), ` · ${found.note.is_estimated ? "about " : ""}${moment(found.note.at)}`));
    const figures = Object.entries(shown.evidence).map(([name, value]) => described(name, value));
    show(evidence, figures.length ? facts(figures) : empty("The unit gave no figures."));
    show(episode, episodeOf(found));
    show(origin, originOf(shown, found.note));

    const chosen = passages.find((passage) => passage.number === shown.evidence.number);
    traffic.hidden = !chosen;
    if (chosen) {
      const { curve } = await get("unit", { unit: shown.unit }).catch(() => ({}));
      boundary.update({ curve, passages, chosen, boundary: boundaryOf(curve, chosen.vehicle_class, chosen.road_state) });
      show(note, `The boundary is today's, for a ${chosen.vehicle_class ?? "car"} with the road ${chosen.road_state}. `,
        link("curve", { unit: shown.unit }, "See the curve"));
      return;
    }
    const isDrawn = charts.update({
      rows: telemetry,
      times: telemetry.map((row) => row.time_s - shown.time_s),
      range: [-AROUND_S, AROUND_S],
      gapS: 5,
      markers: [[0, "bad", shown.state === "raised" ? "Alert" : "Cleared"]],
    });
    show(note, isDrawn ? "Risk figures are the worst since the point before." : "No telemetry arrived from the seconds around this alert.");
  };
}
