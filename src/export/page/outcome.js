// One load's forecast in words, and the what-if's own panel.

import { kindAndValue, link, withSize } from "./address.js";
import { badge, html, show, warningList } from "./dom.js";
import { NONE, count, duration, number, percent, plain, several } from "./units.js";

/** @import { Child } from "./dom.js" */
/** @import { Forecast, Outcome, Prediction, Question, Station, Unit, View } from "./types.js" */

/** Without an objective, the daemon sizes stations to stay below this. */
export const USUAL_UTILIZATION = 0.8;

/** @param {Station} station @returns {Unit} */
export const unitOf = (station) => (station.replicas === null ? "servers" : "replicas");

/** @param {Forecast} model */
const hasObjective = ({ objective }) => objective.response_time !== null || objective.utilization !== null;

/** @param {Forecast} model @param {Outcome} outcome */
const isGuess = (model, outcome) =>
  model.capacity.lower_bound && outcome.extrapolation > 1 + 1e-9 && outcome.scenario !== "load=1";

/**
 * A utilization is a share of a ceiling, so it means nothing until that ceiling has shown itself.
 * @param {Forecast} model @param {string} station
 */
export const lacksCeiling = ({ capacity, stations }, station) =>
  capacity.max_throughput === null && capacity.bottleneck === station && stations[station]?.load_dependent === true;

/** @param {Forecast} model @param {Outcome} outcome */
export function verdict(model, outcome) {
  if (isGuess(model, outcome)) return badge("degraded", "a guess");
  if (outcome.meets_objective) {
    const busy = Object.values(outcome.stations).some(({ utilization }) => utilization > USUAL_UTILIZATION);
    if (busy && !hasObjective(model)) return badge("degraded", "near the knee");
    // A model that is in doubt gives no green light.
    return badge(
      model.status === "ok" ? "ok" : "muted",
      hasObjective(model) ? "meets the objective" : "below the knee",
    );
  }
  if (outcome.saturated) return badge("failed", "saturated");
  return hasObjective(model) ? badge("failed", "breaks the objective") : badge("degraded", "past the knee");
}

/** @param {string} scenario */
export function scenarioInWords(scenario) {
  const [kind, value] = kindAndValue(scenario);
  if (kind === "load") return value === "1" ? "today's load" : `${value} × today's load`;
  if (kind === "rate") return `${plain(Number(value))} requests a second`;
  if (kind === "in") return `the peak in ${value}`;
  return value.includes("=") ? `users ${value.replaceAll(",", ", ")}` : several(Number(value), "user");
}

/** @param {Question} question */
export function changesInWords({ changes }) {
  const words = changes.map((change) => {
    const [, station, unit = "", size] = /^(.*)\.(server|replica)s=([\d.]+)$/s.exec(change) ?? [];
    return station === undefined ? change : `${several(Number(size), unit)} at ${station}`;
  });
  return words.join(" and ");
}

/** @param {Prediction} prediction @returns {Child[]} */
export function throughput({ throughput: mean, throughput_low: low, throughput_high: high }) {
  const spread = low !== null && high !== null && low !== high;
  return [number(mean), spread && html("small", {}, `${number(low)} to ${number(high)}`)];
}

/** @param {Prediction} prediction @returns {Child[]} */
export function responseTime({ response_time: mean, response_time_low: low, response_time_high: high }) {
  if (mean === null) return [html("span", { class: "over" }, "grows without end")];
  const [from, to] = [low, high].map((end) => (end === null ? "no end" : duration(end)));
  return [duration(mean), html("small", {}, `${from} to ${to}`)];
}

/** The objective's percentile, or else the 95th. @param {Forecast} model */
export function percentile({ objective }) {
  return {
    name: `p${Number((100 * (objective.percentile ?? 0.95)).toFixed(4))}`,
    /** @param {Outcome} outcome */
    of(outcome) {
      const seconds = objective.percentile === null ? outcome.response_time_p95 : outcome.response_time_percentile;
      return seconds === null ? NONE : duration(seconds);
    },
  };
}

/** @param {Forecast} model @param {Outcome} outcome @returns {Child[]} */
export function busiest(model, { bottleneck, stations }) {
  const station = stations[bottleneck];
  const unknown = station === undefined || lacksCeiling(model, bottleneck);
  return [unknown ? NONE : percent(station.utilization), html("small", {}, bottleneck)];
}

/** What the servers are sized for. @param {Forecast} model */
export const aim = (model) =>
  hasObjective(model) ? "meet the objective" : `keep every station under ${percent(USUAL_UTILIZATION)}`;

/**
 * What to add for a load, with a link that tries it; nothing if it needs no more.
 * @param {View} view @param {Outcome} outcome @param {string} id @returns {Child[]}
 */
export function advice({ model, question }, outcome, id) {
  const stations = Object.entries(model.stations);
  if (!stations.some(([, station]) => station.watched)) return [];
  if (outcome.next_bottleneck === null) return ["no number of servers at the watched stations is enough."];
  /** @type {Question} */
  let trial = { ...question, scenario: outcome.scenario };
  const steps = [];
  for (const [name, station] of stations) {
    const unit = unitOf(station);
    const [size, needed] = [station[unit] ?? 0, outcome.stations[name]?.[`recommended_${unit}`] ?? null];
    if (needed === null || needed <= size) continue;
    steps.push(`${name} from ${plain(size)} to ${count(needed)} ${unit}`);
    trial = withSize(trial, name, unit, String(needed));
  }
  if (steps.length === 0) return [];
  const label = `Try it: ${scenarioInWords(outcome.scenario)} with ${changesInWords(trial)}`;
  return [
    `take ${steps.join(" and ")}; then ${outcome.next_bottleneck} gives out next. `,
    // The API takes no horizon.
    !outcome.scenario.startsWith("in=") && html("a", { id, href: link(trial), "aria-label": label }, "Try\u00a0it"),
  ];
}

/** @param {View} view */
export function drawOutcome(view) {
  const { question, actual, model, outcome } = view;
  if (outcome === null) return show("outcome");
  const changes = changesInWords(question);
  const title = html("h3", {}, `At ${scenarioInWords(outcome.scenario)}`, changes && `, with ${changes}`);
  const tail = percentile(model);
  const toAdd = advice(view, outcome, "try");
  const warnings = [...model.warnings, ...outcome.warnings].filter((warning) => !actual.warnings.includes(warning));
  /** @param {string} name @param {Child[]} value */
  const figure = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, ...value));
  show(
    "outcome",
    html("div", { class: "heading" }, title, verdict(model, outcome)),
    html(
      "dl",
      {},
      figure("Requests a second", throughput(outcome)),
      figure("Response time", responseTime(outcome)),
      figure(tail.name, [tail.of(outcome), outcome.response_time !== null && html("small", {}, "approximate")]),
      figure("Busiest station", busiest(model, outcome)),
    ),
    toAdd.length > 0 && html("p", {}, `To ${aim(model)}, `, ...toAdd),
    changes !== "" && html("p", {}, html("strong", {}, "After the change: "), model.summary),
    warningList(warnings),
  );
}
