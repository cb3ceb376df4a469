// How busy each station is today, and would be in the what-if.

import { bar, html, show, table } from "./dom.js";
import { USUAL_UTILIZATION, lacksCeiling } from "./outcome.js";
import { percent, several } from "./units.js";

/** @import { Forecast, View } from "./types.js" */

const SATURATED = 0.99;

/** @param {View} view */
export function drawStations({ question, actual, model, outcome }) {
  const limit = actual.objective.utilization ?? USUAL_UTILIZATION;
  const whatIf = question.scenario !== null || question.changes.length > 0 ? outcome : null;
  /** @param {Forecast} of @param {string} name @param {number} utilization */
  const gauge = (of, name, utilization) => {
    if (lacksCeiling(of, name)) return ["unknown", html("small", {}, "no limit seen yet")];
    const station = of.stations[name];
    const tone = utilization >= SATURATED ? "failed" : utilization > limit ? "degraded" : "info";
    const note = html("small", {}, station?.watched === true && `of ${several(station.servers, "server")}`);
    return [html("span", { class: "gauge" }, percent(utilization), bar(tone, utilization), note)];
  };
  const rows = Object.entries(actual.stations).map(([name, { utilization, watched }]) => {
    const then = whatIf?.stations[name];
    return [
      [name, !watched && html("small", {}, "inferred, not watched")],
      gauge(actual, name, utilization),
      ...(then === undefined ? [] : [gauge(model, name, then.utilization)]),
    ];
  });
  const columns = ["Station", "Today", ...(whatIf === null ? [] : ["What if"])];
  show("stations", table(columns, rows));
}
