// Where warnings gather. Without tiles it is still a plan to scale, with the units on it.

import { get, h, pageUrl, show } from "../dom.js";
import { counted, number, place, preferences } from "../format.js";
import { card, daysOf, empty, heading, link, periodChoice, STATES, table } from "../parts.js";

const MOST_SPOTS = 300;
const MOST_UNITS = 200;
const MOST_NAMED = 30;
const LISTED = 10;
const CLOSE_ZOOM = 16;

const pointOf = ({ lat_deg, lon_deg }) => [lat_deg, lon_deg];
const within = (limit, value) => Math.min(Math.max(value, -limit), limit);

function edgesOf(bounds) {
  return {
    south: within(90, bounds.getSouth()), north: within(90, bounds.getNorth()),
    west: within(180, bounds.getWest()), east: within(180, bounds.getEast()),
  };
}

// Leaflet treats a string as markup, so it is only ever given elements.
function spotMarker(spot, most) {
  const size = 22 + 26 * Math.sqrt(spot.warnings / most);
  const label = spot.warnings.toLocaleString("en", { notation: "compact" });
  const icon = L.divIcon({ className: "spot", html: h("span", label), iconSize: [size, size] });
  return L.marker(pointOf(spot), { icon, title: `${counted(spot.warnings, "warning")}: open the latest`, zIndexOffset: 100 * size })
    .on("click", () => (location.hash = pageUrl("alert", { number: spot.last_alert })));
}

function unitMarker(unit, isNamed) {
  const html = h("span", `${STATES[unit.state][1]}${isNamed ? `\u2003\u2002${unit.unit}` : ""}`);
  return L.marker(pointOf(unit.position), { icon: L.divIcon({ className: "pin", html, iconSize: [10, 14] }), title: unit.unit, pane: "shadowPane" })
    .on("click", () => (location.hash = pageUrl(unit.role === "pole" ? "curve" : "unit", { unit: unit.unit })));
}

export function map(page) {
  const { tiles } = page.status();
  const [holder, list] = [h(tiles ? "" : ".bare", { id: "map" }), h("")];
  page.root.append(
    heading("Hot spots", periodChoice(page)),
    h(".split", h("section.card", holder), card("Most warnings in view", null, list)),
    h("p.quiet", "Circles count warnings, and open the latest one. Small signs are units, where they last were.",
      !tiles && [" Start the fleet with ", h("code", "--tiles"), " for a street map underneath."]));
  const view = L.map(holder, { maxZoom: 18, zoomAnimation: false, attributionControl: Boolean(tiles) }).setView([25, 0], 2);
  if (tiles) L.tileLayer(tiles.url, { attribution: h("span", tiles.credit).innerHTML }).addTo(view);
  L.control.scale({ metric: preferences.speedUnit !== "mph", imperial: preferences.speedUnit === "mph" }).addTo(view);
  const [spotLayer, unitLayer] = [L.layerGroup().addTo(view), L.layerGroup().addTo(view)];
  const asked = pointOf(page.parameters).map(Number);
  let isPlaced = asked.every(Number.isFinite);
  let isOpen = true;
  if (isPlaced) view.setView(asked, Number(page.parameters.zoom) || CLOSE_ZOOM, { animate: false });
  view.on("moveend", () => {
    if (!isOpen) return;
    const { lat, lng } = view.getCenter();
    isPlaced = true;
    page.amend({ lat_deg: lat.toFixed(5), lon_deg: lng.toFixed(5), zoom: view.getZoom() });
  });
  page.onLeave(() => {
    isOpen = false;
    view.remove();
  });

  function redraw(layer, items, markerOf) {
    if (layer.drawn === (layer.drawn = JSON.stringify(items))) return;
    layer.clearLayers();
    items.forEach((item) => layer.addLayer(markerOf(item)));
  }

  return async () => {
    const [spots, units] = await Promise.all([
      get("spots", { days: daysOf(page), limit: MOST_SPOTS, ...(isPlaced && edgesOf(view.getBounds())) }),
      get("units", { days: 1, limit: MOST_UNITS }),
    ]);
    if (!isOpen) return;
    const located = units.items.filter((unit) => unit.position).map(({ unit, role, state, position }) => ({ unit, role, state, position }));
    const points = (spots.items.length ? spots.items : located.map((unit) => unit.position)).map(pointOf);
    if (!isPlaced && points.length) view.fitBounds(points, { padding: [70, 70], maxZoom: CLOSE_ZOOM - 1, animate: false });
    redraw(spotLayer, spots.items, (spot) => spotMarker(spot, spots.items[0].warnings));
    redraw(unitLayer, located, (unit) => unitMarker(unit, located.length <= MOST_NAMED));
    const columns = [
      ["Place", "", (spot) => h("button", { onclick: () => view.setView(pointOf(spot), Math.max(view.getZoom() + 2, CLOSE_ZOOM - 2)) }, place(spot))],
      ["Warnings", "figure", (spot) => h("b", number(spot.warnings))],
      ["", "figure", (spot) => link("alert", { number: spot.last_alert }, "Latest")],
    ];
    show(list, spots.items.length
      ? table(columns, spots.items.slice(0, LISTED))
      : empty("No warnings here in this period. To be on the map, a vehicle needs a GNSS receiver, and a curve an entry position in its site file."));
  };
}
