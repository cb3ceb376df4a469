// The what-if controls: the load, and the servers or replicas of each watched station.

import { about, kindAndValue, sizeKey, withSize } from "./address.js";
import { html, part, show } from "./dom.js";
import { unitOf } from "./outcome.js";
import { plain } from "./units.js";

/** @import { Forecast, Question, Unit } from "./types.js" */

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
  const watched = Object.entries(actual.stations).filter(([, station]) => station.watched);
  const stations = watched.map(([name, station]) => ({ name, unit: unitOf(station) }));
  const wanted = JSON.stringify([actual.name, kind, stations]);
  if (shape !== wanted) {
    shape = wanted;
    updates = [];
    part("controls").replaceChildren();
    show("controls", loadControl(kind), ...stations.map(sizeControl));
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

/** @param {{name: string, unit: Unit}} station @param {number} place */
function sizeControl({ name: station, unit }, place) {
  const id = `servers-${place}`;
  const step = unit === "replicas" ? 1 : "any";
  const field = html("input", { id, type: "number", min: 0, step, "aria-describedby": `${id}-hint` });
  const hint = html("small", { id: `${id}-hint` });
  let usual = 0;
  field.addEventListener("input", () => {
    ask(withSize(question, station, unit, field.valueAsNumber === usual ? "" : field.value));
  });
  updates.push((actual) => {
    const size = actual.stations[station]?.[unit] ?? 0;
    const now = actual.stations[station]?.[`${unit}_now`] ?? 0;
    const change = question.changes.find((text) => text.startsWith(sizeKey(station, unit)));
    usual = size;
    fill(field, change?.slice(sizeKey(station, unit).length) ?? String(size));
    hint.textContent = size === now ? `today ${plain(now)}` : `today ${plain(now)}, and may scale to ${plain(size)}`;
  });
  return html(
    "div",
    { class: "control" },
    html("div", {}, html("label", { for: id }, `${unit === "servers" ? "Servers" : "Replicas"} at ${station}`), hint),
    field,
  );
}

part("reset").addEventListener("click", () => {
  // Safari does not move the focus to a clicked button, and a focused field is not refilled.
  part("reset").focus();
  ask(about(question.system));
});
