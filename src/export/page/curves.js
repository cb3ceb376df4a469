// Throughput and response time against load: what goes on the two charts.

import { kindAndValue } from "./address.js";
import { plot, symbol, tick } from "./chart.js";
import { html, legendKey, part, show, svg, table } from "./dom.js";
import { responseTime, throughput } from "./outcome.js";
import { duration, number, plain } from "./units.js";

/** @import { Chart, Mark, Point } from "./chart.js" */
/** @import { Forecast, Measurement, Prediction, View } from "./types.js" */
/** @typedef {"throughput" | "response_time"} Quantity */

/** A what-if further out than this many times the curve's length would squash the curve. */
const FURTHEST = 2;

/** @param {Measurement} measurement */
const loadOf = (measurement) => measurement.users ?? measurement.throughput;

/** @param {Quantity} quantity @param {number} x @param {Prediction} prediction @returns {Point} */
const point = (quantity, x, prediction) => ({
  x,
  y: prediction[quantity],
  low: prediction[`${quantity}_low`],
  high: prediction[`${quantity}_high`],
});

/** @param {View} view */
export function drawCurves(view) {
  const { actual, model } = view;
  const unit = actual.today.users === null ? "arrivals a second" : "users";
  const end = Math.max(model.curve.at(-1)?.load ?? 0, ...actual.measured.map(loadOf), loadOf(actual.today));
  const asked = askedLoad(view);
  const whatIf = asked !== null && asked <= FURTHEST * end ? asked : null;
  const right = Math.max(end, 1.04 * (whatIf ?? 0));
  const limit = limitOf(model);
  const guess = model.capacity.lower_bound && limit !== null ? { from: limit.x, label: "a guess" } : null;

  /** @param {Quantity} quantity @param {string} name */
  const common = (quantity, name) => ({
    description: `${name} against ${unit}. The same figures follow as a table.`,
    unit,
    right,
    limit,
    curve: model.curve.map((each) => point(quantity, each.load, each)),
    before: model === actual ? [] : actual.curve.map((each) => point(quantity, each.load, each)),
    marks: marks(view, quantity, whatIf),
  });
  const rates = common("throughput", "Throughput");
  const times = common("response_time", "Mean response time");
  // A limit on a percentile is no limit on the mean that is drawn.
  const objective = model.objective.percentile === null ? model.objective.response_time : null;
  // Past the limit, response time climbs so fast that it would flatten all that matters.
  const ceiling = actual.today.users === null ? model.capacity.max_throughput : null;
  const steep = Math.min(1.05 * (limit?.x ?? end), 0.97 * (ceiling ?? Infinity));
  const telling = times.curve.filter(({ x }, place) => place === 0 || guess !== null || x <= steep);
  const typical = highest([objective, ...[...telling, ...times.marks].map(({ y }) => y)]);
  const likely = Math.min(highest(telling.map(({ high }) => high)), 2 * typical);
  draw("throughput", {
    ...rates,
    top: 1.08 * highest([...rates.curve, ...rates.before, ...rates.marks].map(({ y, high }) => high ?? y)),
    write: tick,
    level: null,
    beyond: guess,
  });
  draw("response-time", {
    ...times,
    top: Math.max(1.3 * typical, guess === null ? 0 : likely),
    write: (seconds) => duration(seconds, plain),
    level: objective === null ? null : { y: objective, label: `objective ${duration(objective, plain)}` },
    beyond: guess ?? overload(model),
  });

  legend(view, asked, whatIf);
  const rows = model.curve.map((each) => [[plain(each.load)], throughput(each), responseTime(each)]);
  show(
    "numbers",
    table([unit === "users" ? "Users" : "Arrivals a second", "Requests a second", "Response time"], rows),
  );
}

/** @param {string} id @param {Chart} chart */
const draw = (id, chart) => show(id, plot(chart, part(id).clientWidth));

/** @param {(number | null)[]} values */
const highest = (values) => Math.max(0, ...values.filter((value) => value !== null)) || 1;

/** Where the what-if lies on the horizontal axis, if anywhere. @param {View} view */
function askedLoad({ question, actual, outcome }) {
  if (outcome === null || (question.scenario === null && question.changes.length === 0)) return null;
  if (actual.today.users !== null) return outcome.users;
  const [kind, value] = kindAndValue(outcome.scenario);
  return Number(value) * (kind === "load" ? actual.today.throughput : 1);
}

/** @param {Forecast} model @returns {Chart["limit"]} */
function limitOf({ today, capacity }) {
  const figure = today.users === null ? "safe_throughput" : "max_users";
  const [best, low, high] = [capacity[figure], capacity[`${figure}_low`], capacity[`${figure}_high`]];
  if (best === 0) return { x: 0, low, high, label: "no load is within the limit" };
  if (best !== null) return { x: best, low, high, label: `limit ${plain(best)}` };
  return low === null ? null : { x: low, low: null, high: null, label: `at least ${plain(low)}` };
}

/** @param {Forecast} model @returns {Chart["beyond"]} */
function overload({ today, curve, capacity }) {
  const first = curve.find((each) => each.response_time === null)?.load;
  if (first === undefined) return null;
  return { from: (today.users === null ? capacity.max_throughput : null) ?? first, label: "overloaded" };
}

/** @param {View} view @param {Quantity} quantity @param {number | null} whatIf @returns {Mark[]} */
function marks({ actual, outcome }, quantity, whatIf) {
  const write = quantity === "throughput" ? number : duration;
  /** @param {string} kind @param {Point} at */
  const mark = (kind, at) => ({ ...at, kind, title: at.y === null ? "" : `${kind}: ${write(at.y)} at ${plain(at.x)}` });
  /** @param {Measurement} measurement */
  const seen = (measurement) => ({ x: loadOf(measurement), y: measurement[quantity], low: null, high: null });
  return [
    ...actual.measured.map((each) => mark("measured", seen(each))),
    mark("today", seen(actual.today)),
    ...(outcome === null || whatIf === null ? [] : [mark("what-if", point(quantity, whatIf, outcome))]),
  ];
}

/** @param {View} view @param {number | null} asked @param {number | null} whatIf */
function legend({ actual, model }, asked, whatIf) {
  /** @param {string} kind */
  const stroke = (kind) => svg("polyline", { class: kind, points: "-11,0 11,0" });
  show(
    "legend",
    html(
      "ul",
      {},
      legendKey(
        "model, with its 90\u00a0% interval",
        svg("rect", { class: "band", x: -11, y: -6, width: 22, height: 12 }),
        stroke("model"),
      ),
      !model.capacity.lower_bound &&
        legendKey(
          "limit, with its interval",
          svg("rect", { class: "limit-band", x: -7, y: -8, width: 14, height: 16 }),
          svg("line", { class: "limit", y1: -8, y2: 8 }),
        ),
      model !== actual && legendKey("before the change", stroke("before")),
      legendKey("measured", symbol("measured")),
      legendKey("today's busy level", symbol("today")),
      asked !== null &&
        legendKey(whatIf === null ? "what if: off the chart, to the right" : "what if", symbol("what-if")),
    ),
  );
}
