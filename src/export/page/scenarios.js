// The configured scenarios, and what to add for each.

import { html, show, table } from "./dom.js";
import { advice, aim, busiest, changesInWords, percentile, responseTime, scenarioInWords, throughput, verdict } from "./outcome.js";
import { NONE, count } from "./units.js";

/** @import { View } from "./types.js" */

/** @param {View} view */
export function drawScenarios(view) {
  const { model, question } = view;
  const tail = percentile(model);
  const rows = model.forecasts.map((outcome, place) => {
    const toAdd = advice(view, outcome, `try-${place}`);
    const users = outcome.users === null || /^users=\d+$/.test(outcome.scenario) ? "" : `${count(outcome.users)} users, `;
    return [
      [scenarioInWords(model, outcome.scenario), html("small", {}, `${users}${outcome.extrapolation.toFixed(1)} × the most seen`)],
      [verdict(model, outcome)],
      throughput(outcome),
      responseTime(outcome),
      [tail.of(outcome)],
      busiest(outcome),
      toAdd.length > 0 ? [html("span", { class: "advice" }, ...toAdd)] : [NONE],
    ];
  });
  const columns = ["Load", "Verdict", "Requests a second", "Response time", tail.name, "Busiest", `To ${aim(model)}`];
  show(
    "scenarios",
    question.changes.length > 0 && html("p", { class: "quiet" }, `With ${changesInWords(question)}.`),
    rows.length > 0 ? table(columns, rows) : html("p", { class: "quiet" }, "None can be forecast yet."),
  );
}
