// How busy each station is today, and would be in the what-if.

import { bar, html, show, table } from "./dom.js";
import { percent, several } from "./units.js";

/** @import { View } from "./types.js" */

const USUAL_UTILIZATION = 0.8;
const SATURATED = 0.99;

/** @param {View} view */
export function drawStations({ question, actual, model, outcome }) {
  const limit = actual.objective.utilization ?? USUAL_UTILIZATION;
  const whatIf = question.scenario !== null || question.changes.length > 0 ? outcome : null;
  /** @param {number} utilization @param {number | false} servers */
  const gauge = (utilization, servers) => {
    const tone = utilization >= SATURATED ? "failed" : utilization > limit ? "degraded" : "info";
    const note = html("small", {}, servers !== false && `of ${several(servers, "server")}`);
    return [html("span", { class: "gauge" }, percent(utilization), bar(tone, utilization), note)];
  };
  const rows = Object.entries(actual.stations).map(([name, { utilization, servers, watched }]) => {
    const then = whatIf?.stations[name];
    return [
      [name, !watched && html("small", {}, "inferred, not watched")],
      gauge(utilization, watched && servers),
      ...(then === undefined ? [] : [gauge(then.utilization, watched && (model.stations[name]?.servers ?? servers))]),
    ];
  });
  const columns = ["Station", actual.load_test ? "Heaviest tested" : "Today", ...(whatIf === null ? [] : ["What if"])];
  show("stations", table(columns, rows));
}
