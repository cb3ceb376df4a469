// The list of systems, least headroom first.

import { about, link } from "./address.js";
import * as api from "./api.js";
import { badge, bar, html, part, sentence, show, table } from "./dom.js";
import { NONE, count, duration, percent, several } from "./units.js";

/** @import { Line } from "./types.js" */

/** Rows are drawn so many at a time, which keeps a fleet of thousands quick. */
const PAGE = 100;
const LOW_HEADROOM = 0.2;

const filter = /** @type {HTMLInputElement} */ (part("filter"));
const status = /** @type {HTMLSelectElement} */ (part("status"));
status.append(new Option("any", ""), ...["ok", "degraded", "failed"].map((name) => new Option(name, name)));

/** @type {Line[]} */
let lines = [];
let most = PAGE;

/** @param {AbortSignal} signal */
export async function loadFleet(signal) {
  lines = (await api.systems(signal)).sort((left, right) => rank(left) - rank(right));
  const query = new URLSearchParams(location.search);
  if (part("fleet").hidden) {
    filter.value = query.get("filter") ?? "";
    status.value = query.get("status") ?? "";
  }
  document.title = "loadcast";
  part("json").setAttribute("href", "api/v1/systems");
  part("fleet").hidden = false;
  draw();
}

/** Headroom is at most 1, so systems that have no figure follow the rest. @param {Line} line */
function rank(line) {
  if (line.status === "failed") return 3;
  if (line.lower_bound) return 2;
  return room(line) ?? -Number.MAX_VALUE;
}

/** The headroom of a system with no requests is the free share of its fullest resource. @param {Line} line */
function room(line) {
  return line.throughput === null && line.fullest_ratio !== null ? 1 - line.fullest_ratio : line.headroom;
}

function draw() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const matching = lines.filter((line) => {
    const labels = Object.entries(line.labels).map((pair) => pair.join("="));
    const text = [line.name, line.bottleneck, ...labels].join(" ").toLowerCase();
    return (status.value === "" || line.status === status.value) && words.every((word) => text.includes(word));
  });
  const replicated = lines.some((line) => line.replicas_now !== null);
  const headings = ["System", "Model", "Headroom", "Gives out first", "Reaches its limit"];
  if (replicated) headings.push("Replicas now", "Needed");
  const rows = matching.slice(0, most).map((line) => [...row(line), ...(replicated ? replicas(line) : [])]);
  const troubles = ["degraded", "failed"].flatMap((name) => {
    const amount = lines.filter((line) => line.status === name).length;
    return amount > 0 ? [" ", badge(name, `${count(amount)} ${name}`)] : [];
  });
  const share = rows.length < lines.length && `${count(rows.length)} of `;
  show("tally", share, `${several(lines.length, "system")}, least headroom first`, ...troubles);
  show(
    "systems",
    rows.length > 0
      ? table(headings, rows)
      : html("p", { class: "quiet" }, lines.length > 0 ? "No system matches." : "There are no systems yet."),
  );
  part("more").hidden = rows.length === matching.length;
}

/** @param {Line} line */
function row(line) {
  const seconds = line.first_limit?.seconds ?? null;
  return [
    [
      html("a", { id: `open-${encodeURIComponent(line.name)}`, href: link(about(line.name)) }, line.name),
      line.status === "ok" && line.summary !== null && html("small", { class: "reason" }, line.summary),
      line.reason !== null && html("small", { class: "reason" }, ...sentence(line.reason)),
    ],
    [badge(line.status, line.status)],
    headroom(line),
    [line.first_limit?.name ?? ((!line.lower_bound && line.bottleneck) || NONE)],
    [seconds === null ? NONE : seconds === 0 ? "already" : `in about ${duration(seconds)}`],
  ];
}

/** @param {Line} line */
function replicas({ replicas: maximum, replicas_now: now, needed_replicas: needed }) {
  if (now === null || maximum === null) return [[NONE], [NONE]];
  const short = needed !== null && needed > maximum;
  return [
    [count(now), maximum > now && html("small", {}, `up to ${count(maximum)}`)],
    [needed === null ? NONE : short ? html("strong", { class: "over" }, count(needed)) : count(needed)],
  ];
}

/** @param {Line} line */
function headroom(line) {
  if (line.status === "failed") return [NONE];
  if (line.lower_bound) {
    const least = line.headroom_low;
    return [
      least !== null && least > 0 ? `at least ${percent(least)}` : "unknown",
      html("small", {}, "no limit seen yet"),
    ];
  }
  const share = room(line);
  if (share === null) return [html("strong", { class: "over" }, "none at any load")];
  if (share < 0) return [html("strong", { class: "over" }, `${percent(-share)} over`)];
  const tone = line.status !== "ok" ? "muted" : share < LOW_HEADROOM ? "degraded" : "ok";
  return [html("span", { class: "gauge" }, percent(share), bar(tone, share))];
}

function narrow() {
  most = PAGE;
  draw();
  const query = Object.entries({ filter: filter.value, status: status.value }).filter(([, value]) => value !== "");
  history.replaceState(null, "", `?${new URLSearchParams(query)}`);
}

filter.addEventListener("input", narrow);
status.addEventListener("change", narrow);
part("more").addEventListener("click", () => {
  const first = most;
  most += PAGE;
  draw();
  part("systems").querySelectorAll("a")[first]?.focus();
});
