// One system: asks the daemon about it, and has each part of the page drawn.

import { about } from "./address.js";
import { drawAnswer, drawNotes } from "./answer.js";
import * as api from "./api.js";
import { drawControls } from "./controls.js";
import { drawCurves } from "./curves.js";
import { drawDates } from "./dates.js";
import { banner, html, part, sentence, show } from "./dom.js";
import { drawOutcome } from "./outcome.js";
import { drawScenarios } from "./scenarios.js";
import { drawStations } from "./stations.js";

/** @import { Forecast, Question, View } from "./types.js" */

/** @type {View | null} */
let drawn = null;

/** @param {Question} question @param {AbortSignal} signal */
export async function loadSystem(question, signal) {
  const actual = await api.forecast(about(question.system), signal);
  const arriving = part("system").hidden || part("forecast").hidden;
  document.title = `${actual.name} · loadcast`;
  part("json").setAttribute("href", api.forecastUrl(question));
  part("system").hidden = false;
  // A system of resources alone has no load to ask about.
  part("forecast").hidden = actual.status === "failed" || actual.method === null;
  drawAnswer(actual);
  if (actual.status === "failed") {
    part("dates").hidden = true;
    return;
  }
  if (actual.method === null) {
    drawn = { question, actual, model: actual, outcome: null };
    return drawDates(actual);
  }

  drawControls(actual, question);
  /** @type {View} */
  const unchanged = { question: about(question.system), actual, model: actual, outcome: null };
  if (arriving) {
    draw(unchanged);
    show("outcome", html("p", { class: "quiet" }, "Solving…"));
  }
  try {
    const view = await solve(question, actual, signal);
    draw(view);
    drawOutcome(view);
  } catch (error) {
    signal.throwIfAborted();
    // The last what-if's figures must not pass for this one's.
    draw(unchanged);
    show("outcome", banner("failed", "No answer.", ...sentence(api.messageOf(error))));
  }
}

/** @param {Question} question @param {Forecast} actual @param {AbortSignal} signal @returns {Promise<View>} */
async function solve(question, actual, signal) {
  // A scenario replaces the configured ones, so those need a request of their own.
  const [atLoad, model] = await Promise.all([
    api.forecast({ ...question, scenario: question.scenario ?? "load=1" }, signal),
    question.changes.length > 0 ? api.forecast({ ...question, scenario: null }, signal) : actual,
  ]);
  if (atLoad.status === "failed" || model.status === "failed") {
    throw new Error(atLoad.reason ?? model.reason ?? "the system has no forecast");
  }
  return { question, actual, model, outcome: atLoad.forecasts[0] ?? null };
}

/** @param {View} view */
function draw(view) {
  drawn = view;
  drawDates(view.model);
  drawCurves(view);
  drawStations(view);
  drawScenarios(view);
  drawNotes(view);
}

addEventListener("resize", () => {
  if (drawn === null || part("system").hidden) return;
  if (!part("dates").hidden) drawDates(drawn.model);
  if (!part("forecast").hidden) drawCurves(drawn);
});
