// The answer in words, and everything that bears on how far to trust it.

import { badge, banner, html, sentence, show, warningList } from "./dom.js";
import { percent } from "./units.js";

/** @import { Report, View } from "./types.js" */

/** @param {Report} report */
export function drawAnswer(report) {
  const refreshed = typeof report.last_success === "number" ? new Date(1000 * report.last_success) : null;
  show("name", report.name);
  show(
    "standing",
    badge(report.status, `model ${report.status}`),
    ...Object.entries(report.labels).map((pair) => html("code", {}, pair.join("="))),
    refreshed &&
      html(
        "span",
        { class: "quiet" },
        `refreshed ${refreshed.toLocaleString([], { dateStyle: "medium", timeStyle: "long" })}`,
      ),
  );
  const reason = report.reason === null ? [] : sentence(report.reason);
  if (report.status === "failed") {
    const advice = sentence("`loadcast check --online` tries each of the system's queries");
    show("answer", banner("failed", "There is no forecast.", ...reason), html("p", { class: "quiet" }, ...advice));
    return;
  }
  show(
    "answer",
    report.status === "degraded" && banner("degraded", "Do not rely on this.", ...reason),
    html("p", { id: "summary" }, report.summary),
    warningList(report.warnings),
  );
}

/** @param {View} view */
export function drawNotes({ model, outcome }) {
  const outcomes = outcome === null ? model.forecasts : [outcome, ...model.forecasts];
  const methods = new Set(outcomes.map(({ method, exact }) => (exact ? method : `${method} (an approximation)`)));
  const backtest =
    model.backtest === null
      ? "none"
      : `fitted to the lighter load alone, the model was ${percent(model.backtest.error)} off at the heavier`;
  show(
    "notes",
    html(
      "p",
      { class: "quiet" },
      "Ranges are 90\u00a0% intervals, and percentiles are approximate. ",
      `Method: ${[...methods].join(", ") || model.method}. Backtest: ${backtest}.`,
    ),
    model.to_narrow !== null && html("p", { class: "quiet" }, ...sentence(`for a narrower interval, ${model.to_narrow}`)),
  );
}
