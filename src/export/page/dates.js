// When things give out: for traffic and for each resource, its peaks, their forecast and the limit.

import { plot, symbol, tick } from "./chart.js";
import { html, legendKey, part, show, svg } from "./dom.js";
import { duration, number, percent } from "./units.js";

/** @import { Figure, Forecast, Peaks, Resource } from "./types.js" */
/** @typedef {{best: Figure, low: Figure, high: Figure}} Wait The seconds until a limit is reached. */
/** @typedef {{title: string, note: string, peaks: Peaks, wait: Wait, limit: string}} Subject */

const DAY = 86400;

/** @param {Forecast} model */
export function drawDates(model) {
  const subjects = [...traffic(model), ...Object.entries(model.resources).map(resource)];
  part("dates").hidden = subjects.length === 0;
  if (subjects.length === 0) return;
  // What gives out first comes first.
  subjects.sort((left, right) => (left.wait.best ?? Number.MAX_VALUE) - (right.wait.best ?? Number.MAX_VALUE));
  const columns = getComputedStyle(part("peaks")).gridTemplateColumns.split(" ").length;
  const width = part("peaks").clientWidth / columns;
  show(
    "peaks",
    ...subjects.map((each) =>
      html("div", {}, html("h2", {}, each.title, " ", html("small", {}, each.note)), chart(each, width)),
    ),
  );
  const stroke = (/** @type {string} */ kind) => svg("polyline", { class: kind, points: "-11,0 11,0" });
  show(
    "dates-legend",
    html(
      "ul",
      {},
      legendKey("past peaks", symbol("measured")),
      legendKey(
        "forecast, with its 90\u00a0% interval",
        svg("rect", { class: "band", x: -11, y: -6, width: 22, height: 12 }),
        stroke("model"),
      ),
      legendKey("today's limit", stroke("level")),
      model.peaks?.forecast.at(-1)?.limit !== model.peaks?.forecast[0]?.limit &&
        legendKey("the limit as requests get dearer", stroke("before")),
    ),
  );
}

/** @param {Forecast} model @returns {Subject[]} */
function traffic({ peaks, capacity }) {
  if (peaks === null) return [];
  const wait = {
    best: capacity.seconds_to_saturation,
    low: capacity.seconds_to_saturation_low,
    high: capacity.seconds_to_saturation_high,
  };
  const note = `requests a second; ${inWords(wait) ?? "no date"}`;
  return [{ title: "Daily peaks", note, peaks, wait, limit: capacity.lower_bound ? "at least" : "safe load" }];
}

/** @param {[string, Resource]} entry @returns {Subject} */
function resource([name, own]) {
  const wait = { best: own.seconds_to_full, low: own.seconds_to_full_low, high: own.seconds_to_full_high };
  const needed = own.history_needed_seconds;
  const otherwise = needed === null ? "not filling" : `a date needs ${duration(needed)} of history`;
  const note = `${percent(own.ratio)} used; ${inWords(wait) ?? otherwise}`;
  return { title: name, note, peaks: own.chart, wait, limit: "full at" };
}

/** @param {Wait} wait */
function inWords({ best, low, high }) {
  if (best === null) return null;
  if (best === 0) return "at the limit now";
  return `at the limit in ${duration(best)} (${duration(low ?? best)} to ${high === null ? "never" : duration(high)})`;
}

/** @param {Subject} subject @param {number} width */
function chart({ title, note, peaks: { history, forecast }, wait, limit }, width) {
  const start = history[0]?.time ?? 0;
  const now = forecast[0]?.time ?? history.at(-1)?.time ?? start;
  const right = Math.max((forecast.at(-1)?.time ?? now) - start, 1);
  const clock = right < 3 * DAY;
  /** @param {number} x */
  const moment = (x) =>
    new Date(1000 * (start + x)).toLocaleString([], clock ? { timeStyle: "short" } : { month: "short", day: "numeric" });
  /** @param {number} time @param {number} y */
  const exactly = (time, y) => ({ x: time - start, y, low: null, high: null });
  /** @param {Figure} seconds */
  const after = (seconds) => (seconds === null ? right : now - start + seconds);
  const heights = [...history.map(({ value }) => value), ...forecast.flatMap((each) => [each.value, each.limit])];
  const ceiling = forecast[0]?.limit;
  return plot(
    {
      description: `${title}: ${note}.`,
      unit: "",
      right,
      writeAcross: moment,
      top: 1.1 * Math.max(...heights) || 1,
      write: tick,
      curve: forecast.map(({ time, value, low, high }) => ({ x: time - start, y: value, low, high })),
      // A limit falls where requests get dearer.
      before: forecast.at(-1)?.limit === ceiling ? [] : forecast.map((each) => exactly(each.time, each.limit)),
      marks: history.map(({ time, value }) => ({
        ...exactly(time, value),
        kind: "measured",
        title: `${moment(time - start)}: ${number(value)}`,
      })),
      limit:
        wait.best === null
          ? null
          : { x: after(wait.best), low: after(wait.low), high: after(wait.high), label: moment(after(wait.best)) },
      level: ceiling === undefined ? null : { y: ceiling, label: `${limit} ${tick(ceiling)}` },
      beyond: null,
    },
    width,
  );
}
