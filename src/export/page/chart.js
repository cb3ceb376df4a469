// A curve with its band and a few marks, as SVG. It knows nothing of forecasts.

import { svg } from "./dom.js";
import { plain } from "./units.js";

/** @import { Figure } from "./types.js" */

/**
 * @typedef {{x: number, y: Figure, low: Figure, high: Figure}} Point
 *   A `null` is never drawn as zero: the line ends there, and a band with no `high` has no top.
 * @typedef {Point & {kind: string, title: string}} Mark
 * @typedef {object} Chart
 * @property {string} description
 * @property {string} unit Of the horizontal axis.
 * @property {number} right The least that the horizontal axis must reach.
 * @property {number} top The same for the vertical one. What lies above is cut off.
 * @property {(value: number) => string} write For the vertical axis.
 * @property {(value: number) => string} [writeAcross] For the horizontal axis, if it holds no plain numbers.
 * @property {Point[]} curve
 * @property {Point[]} before A second curve, to compare with.
 * @property {Mark[]} marks
 * @property {{x: number, low: Figure, high: Figure, label: string} | null} limit With no `high`, only a floor.
 * @property {{y: number, label: string} | null} level
 * @property {{from: number, label: string} | null} beyond Where the curve is unknown or does not exist.
 * @typedef {{x: (value: number) => number, y: (value: number) => number, width: number, height: number}} Frame
 */

const MARGIN = { top: 22, right: 14, bottom: 40, left: 58 };
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

/** A number short enough for an axis. @param {number} value */
export const tick = (value) => (value < 1e4 ? plain(value) : compact.format(value));

/** About so many round values from zero to `end`. @param {number} end @param {number} wanted */
function ticks(end, wanted) {
  const power = 10 ** Math.floor(Math.log10(end / wanted));
  const step = power * ([1, 2, 5].find((digit) => 1.3 * digit * power >= end / wanted) ?? 10);
  return Array.from({ length: Math.floor(end / step + 1e-9) + 1 }, (_, rank) => rank * step);
}

/** @param {Chart} chart @param {number} outerWidth In pixels, so that text keeps its size on any screen. */
export function plot(chart, outerWidth) {
  const width = Math.max(outerWidth, 240) - MARGIN.left - MARGIN.right;
  const height = Math.round(Math.min(Math.max(0.42 * width, 170), 220));
  /** @type {Frame} */
  const frame = {
    width,
    height,
    x: (value) => (width * value) / chart.right,
    // Browsers give up on shapes that reach very far outside the picture.
    y: (value) => height * (1 - Math.min(value / chart.top, 1000)),
  };
  const size = { width: width + MARGIN.left + MARGIN.right, height: height + MARGIN.top + MARGIN.bottom };
  return svg(
    "svg",
    { class: "chart", role: "img", "aria-label": chart.description, viewBox: `0 0 ${size.width} ${size.height}` },
    svg(
      "g",
      { transform: `translate(${MARGIN.left} ${MARGIN.top})` },
      ...axes(chart, frame),
      // An inner <svg> clips what leaves it.
      svg(
        "svg",
        { width, height },
        ...regions(chart, frame),
        band(chart.curve, frame),
        line("before", chart.before, frame),
        line("model", chart.curve, frame),
      ),
      ...rules(chart, frame),
      ...chart.marks.map((each) => mark(each, frame)),
    ),
  );
}

/** @param {Chart} chart @param {Frame} frame */
function axes(chart, { x, y, width, height }) {
  return [
    ...ticks(chart.top, 4).flatMap((value) => [
      svg("line", { class: value === 0 ? "axis" : "grid", x2: width, y1: y(value), y2: y(value) }),
      svg("text", { x: -8, y: y(value) + 4, "text-anchor": "end" }, value === 0 ? "0" : chart.write(value)),
    ]),
    ...ticks(chart.right, width / 80).map((value) =>
      svg("text", { x: x(value), y: height + 18, "text-anchor": "middle" }, (chart.writeAcross ?? tick)(value)),
    ),
    svg("text", { x: width / 2, y: height + 36, "text-anchor": "middle" }, chart.unit),
  ];
}

/** @param {Chart} chart @param {Frame} frame */
function regions({ limit, beyond, right }, { x, height }) {
  /** @param {string} kind @param {number} from @param {number} to */
  const region = (kind, from, to) => svg("rect", { class: kind, x: x(from), width: Math.max(x(to - from), 0), height });
  return [
    beyond && region("beyond", beyond.from, right),
    limit && limit.low !== null && limit.high !== null && region("limit-band", limit.low, limit.high),
  ];
}

/** @param {Chart} chart @param {Frame} frame */
function rules({ limit, level, beyond, right }, { x, y, width, height }) {
  const shapes = [];
  if (limit !== null && limit.x <= right) {
    const at = x(limit.x);
    const anchor = at < 40 ? "start" : at > width - 40 ? "end" : "middle";
    const kind = limit.high === null ? "limit floor" : "limit";
    shapes.push(
      svg("line", { class: kind, x1: at, x2: at, y1: -4, y2: height }),
      svg("text", { class: kind, x: at, y: -9, "text-anchor": anchor }, limit.label),
    );
  }
  if (level !== null) {
    shapes.push(
      svg("line", { class: "level", x2: width, y1: y(level.y), y2: y(level.y) }),
      svg("text", { class: "halo", x: 4, y: y(level.y) - 6 }, level.label),
    );
  }
  if (beyond !== null && beyond.from < right) {
    const upright = width - x(beyond.from) < 8 * beyond.label.length;
    const place = upright
      ? `translate(${width - 4} ${height - 6}) rotate(-90)`
      : `translate(${width - 6} ${height - 8})`;
    shapes.push(
      svg("text", { class: "halo", transform: place, "text-anchor": upright ? "start" : "end" }, beyond.label),
    );
  }
  return shapes;
}

/** @param {string} kind @param {Point[]} points @param {Frame} frame */
function line(kind, points, frame) {
  const corners = points.flatMap(({ x, y }) => (y === null ? [] : [`${frame.x(x)},${frame.y(y)}`]));
  return corners.length > 0 && svg("polyline", { class: kind, points: corners.join(" ") });
}

/** @param {Point[]} points @param {Frame} frame */
function band(points, frame) {
  const bottom = [];
  const top = [];
  for (const { x, low, high } of points) {
    if (low === null) continue;
    bottom.push(`${frame.x(x)},${frame.y(low)}`);
    top.unshift(`${frame.x(x)},${frame.y(high ?? Infinity)}`);
  }
  return svg("polygon", { class: "band", points: [...bottom, ...top].join(" ") });
}

/** The shape of a kind of mark, around the origin. @param {string} kind */
export function symbol(kind) {
  if (kind === "what-if") return svg("path", { class: kind, d: "M0-8 8 0 0 8-8 0z" });
  return svg("circle", { class: kind, r: kind === "today" ? 5.5 : 2.75 });
}

/** @param {Mark} mark @param {Frame} frame */
function mark({ kind, title, x, y, low, high }, frame) {
  if (y === null) return null;
  const whisker = low !== null && {
    y1: frame.y(low) - frame.y(y),
    y2: Math.max(frame.y(high ?? Infinity), 0) - frame.y(y),
  };
  return svg(
    "g",
    { transform: `translate(${frame.x(x)} ${frame.y(y)})` },
    svg("title", {}, title),
    whisker && svg("line", { class: "whisker", ...whisker }),
    symbol(kind),
  );
}
