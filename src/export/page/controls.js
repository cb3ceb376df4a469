// The what-if controls: the load, and the servers of each watched station.

import { about, kindAndValue, serversKey, withServers } from "./address.js";
import { html, part, show } from "./dom.js";
import { plain } from "./units.js";

/** @import { Forecast, Question } from "./types.js" */

let question = about("");
/** @type {(question: Question) => void} */
let listener = () => {};
/** What the controls were built for. They outlive a refresh, so that typing is not disturbed. */
let shape = "";
/** Each sets one control from the question. @type {((actual: Forecast) => void)[]} */
let updates = [];

/** @param {(question: Question) => void} callback */
export function onChange(callback) {
  listener = callback;
}

/** @param {Question} next */
function ask(next) {
  question = next;
  listener(next);
}

/** @param {Forecast} actual @param {Question} asked */
export function drawControls(actual, asked) {
  question = asked;
  const kind = actual.today.users === null ? "rate" : "users";
  const stations = Object.keys(actual.stations).filter((name) => actual.stations[name]?.watched);
  const wanted = JSON.stringify([actual.name, kind, stations]);
  if (shape !== wanted) {
    shape = wanted;
    updates = [];
    part("controls").replaceChildren();
    show("controls", loadControl(kind), ...stations.map(serversControl));
  }
  for (const update of updates) update(actual);
}

/** Leaves alone what the reader is typing. @param {HTMLInputElement} input @param {string} value */
function fill(input, value) {
  if (input !== document.activeElement) input.value = value;
}

/** @param {"users" | "rate"} kind */
function loadControl(kind) {
  const whole = kind === "users";
  const field = html("input", {
    id: "load",
    type: "number",
    min: whole ? 1 : 0,
    step: whole ? 1 : "any",
    "aria-describedby": "load-hint",
  });
  const slider = html("input", { id: "load-slider", type: "range", "aria-labelledby": "load-label" });
  const hint = html("small", { id: "load-hint" });
  for (const input of [field, slider]) {
    input.addEventListener("input", () => {
      (input === field ? slider : field).value = input.value;
      ask({ ...question, scenario: input.value === "" ? null : `${kind}=${input.value}` });
    });
  }
  updates.push((actual) => {
    const today = actual.today.users ?? actual.today.throughput;
    const rounded = String(whole ? Math.max(Math.round(today), 1) : Number(today.toPrecision(3)));
    const [asked, value] = kindAndValue(question.scenario ?? `${kind}=${rounded}`);
    const amount = asked === kind && Number.isFinite(Number(value)) ? value : "";
    if (slider !== document.activeElement) {
      const top = Math.max(2 * today, actual.curve.at(-1)?.load ?? 0, Number(amount));
      const step = Math.max(10 ** Math.floor(Math.log10(top / 50)), whole ? 1 : 0).toPrecision(1);
      Object.assign(slider, { min: step, step, max: top, value: amount || rounded });
    }
    fill(field, amount);
    const mixed = whole && Object.values(actual.classes).some(({ users }) => users === null);
    hint.textContent =
      `today ${plain(today)}` +
      (mixed ? "; classes without users keep today's rate here, but grow along the curves" : "");
  });
  const label = html("label", { id: "load-label", for: "load" }, whole ? "Users" : "Requests a second");
  return html("div", { class: "control" }, html("div", {}, label, hint), field, slider);
}

/** @param {string} station @param {number} place */
function serversControl(station, place) {
  const id = `servers-${place}`;
  const field = html("input", { id, type: "number", min: 0, step: "any", "aria-describedby": `${id}-hint` });
  const hint = html("small", { id: `${id}-hint` });
  let usual = 0;
  field.addEventListener("input", () => {
    ask(withServers(question, station, field.valueAsNumber === usual ? "" : field.value));
  });
  updates.push((actual) => {
    const { servers = 0, servers_now: now = 0 } = actual.stations[station] ?? {};
    const change = question.changes.find((text) => text.startsWith(serversKey(station)));
    usual = servers;
    fill(field, change?.slice(serversKey(station).length) ?? String(servers));
    hint.textContent =
      servers === now ? `today ${plain(now)}` : `today ${plain(now)}, and may scale to ${plain(servers)}`;
  });
  return html(
    "div",
    { class: "control" },
    html("div", {}, html("label", { for: id }, `Servers at ${station}`), hint),
    field,
  );
}

part("reset").addEventListener("click", () => {
  // Safari does not move the focus to a clicked button, and a focused field is not refilled.
  part("reset").focus();
  ask(about(question.system));
});
