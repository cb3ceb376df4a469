// Shows what the address asks for, and keeps it fresh.

import { about, asked, link } from "./address.js";
import * as api from "./api.js";
import { onChange } from "./controls.js";
import { banner, part, sentence, show } from "./dom.js";
import { loadFleet } from "./fleet.js";
import { loadSystem } from "./system.js";

const REFRESH_MS = 30_000;
const RETRY_MS = 2_000;
/** How long a control must rest before the daemon is asked. */
const DEBOUNCE_MS = 200;

let pending = new AbortController();
let timer = 0;

/** Drops whatever is on its way, so that a late answer never replaces a newer one. */
function cancel() {
  pending.abort();
  pending = new AbortController();
  clearTimeout(timer);
  return pending.signal;
}

/** A tab that nobody looks at asks nothing. */
function refresh() {
  if (!document.hidden) load();
}

async function load() {
  const signal = cancel();
  let starting = false;
  let problem = null;
  try {
    starting = await api.isStarting(signal);
    if (!starting) await skipListOfOne(signal);
    const question = asked();
    await (question === null ? loadFleet(signal) : loadSystem(question, signal));
  } catch (error) {
    problem = api.messageOf(error);
  }
  if (signal.aborted) return;
  notify(starting, problem);
  document.body.removeAttribute("data-busy");
  timer = setTimeout(refresh, starting || problem !== null ? RETRY_MS : REFRESH_MS);
}

/** The bare address of a daemon with one system leads straight to it. @param {AbortSignal} signal */
async function skipListOfOne(signal) {
  if (location.href.includes("?") || !part("fleet").hidden) return;
  const [only, other] = await api.systems(signal);
  if (only !== undefined && other === undefined) history.replaceState(null, "", link(about(only.name)));
}

/** @param {boolean} starting @param {string | null} problem */
function notify(starting, problem) {
  const showing = !part("fleet").hidden || !part("system").hidden;
  document.body.toggleAttribute("data-outdated", problem !== null);
  if (starting) {
    show("notice", banner("info", "loadcast is on its first pass.", "Systems appear as their history is read."));
  } else if (problem !== null) {
    const lead = showing ? "What you see is out of date." : "There is nothing to show.";
    show("notice", banner("failed", lead, ...sentence(problem), " The page keeps trying."));
  } else {
    show("notice");
  }
}

async function navigate() {
  const question = asked();
  const staying = !part("system").hidden && question?.system === part("name").textContent;
  if (staying) part("what-if").focus();
  else part("fleet").hidden = part("system").hidden = true;
  document.body.setAttribute("data-busy", "");
  await load();
  // The link that had the focus has gone, unless the reader has moved on meanwhile.
  const focused = document.activeElement;
  if (focused === document.body || focused?.closest("[hidden]"))
    part(question === null ? "fleet-title" : "name").focus();
}

onChange((question) => {
  cancel();
  document.body.setAttribute("data-busy", "");
  timer = setTimeout(() => {
    history.replaceState(null, "", link(question));
    load();
  }, DEBOUNCE_MS);
});

document.addEventListener("click", (event) => {
  const href = event.target instanceof Element && event.target.closest("a")?.getAttribute("href");
  if (!href || !href.startsWith("?") || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  history.pushState(null, "", href);
  navigate();
});
document.addEventListener("visibilitychange", refresh);
addEventListener("popstate", navigate);
load();
