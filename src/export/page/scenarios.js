// The configured scenarios, and what to add for each.

import { html, show, table, warningList } from "./dom.js";
import {
  advice,
  aim,
  busiest,
  changesInWords,
  percentile,
  responseTime,
  scenarioInWords,
  throughput,
  verdict,
} from "./outcome.js";
import { count } from "./units.js";

/** @import { View } from "./types.js" */

/** @param {View} view */
export function drawScenarios(view) {
  const { model, question } = view;
  const tail = percentile(model);
  const toAdd = model.forecasts.map((outcome, place) => advice(view, outcome, `try-${place}`));
  const advising = toAdd.some((words) => words.length > 0);
  const rows = model.forecasts.map((outcome, place) => {
    const users =
      outcome.users === null || /^users=\d+$/.test(outcome.scenario) ? "" : `${count(outcome.users)} users, `;
    return [
      [
        scenarioInWords(outcome.scenario),
        html("small", {}, `${users}${outcome.extrapolation.toFixed(1)} × the most seen`),
      ],
      [verdict(model, outcome)],
      throughput(outcome),
      responseTime(outcome),
      [tail.of(outcome)],
      busiest(model, outcome),
      ...(advising ? [toAdd[place] ?? []] : []),
    ];
  });
  const columns = ["Load", "Verdict", "Requests a second", "Response time", tail.name, "Busiest"];
  if (advising) columns.push(`To ${aim(model)}`);
  // The scenarios' warnings repeat one another, so the furthest speaks for all.
  const [furthest] = [...model.forecasts].sort((left, right) => right.extrapolation - left.extrapolation);
  const warnings = furthest?.warnings.map((warning) => `at ${scenarioInWords(furthest.scenario)}: ${warning}`);
  show(
    "scenarios",
    question.changes.length > 0 && html("p", { class: "quiet" }, `With ${changesInWords(question)}.`),
    rows.length > 0 ? table(columns, rows) : html("p", { class: "quiet" }, "None can be forecast yet."),
    warningList(warnings ?? []),
  );
}
