// The daemon's API. URLs are relative, so that the page works behind a path prefix.

import { parameters } from "./address.js";

/** @import { Line, Question, Report } from "./types.js" */

/** Far longer than the daemon works on one request. */
const PATIENCE_MS = 30_000;

/** @param {string} url @param {AbortSignal} signal */
async function send(url, signal) {
  try {
    return await fetch(url, { cache: "no-store", signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]) });
  } catch (cause) {
    throw new Error("the daemon does not answer", { cause });
  }
}

/** @param {string} url @param {AbortSignal} signal */
async function systemsAt(url, signal) {
  const response = await send(url, signal);
  // A proxy's error page is not JSON.
  const body = await response.json().catch(() => null);
  signal.throwIfAborted();
  if (response.ok && Array.isArray(body?.systems)) return body.systems;
  throw new Error(body?.error ?? `the answer (HTTP ${response.status}) did not come from the daemon's API`);
}

/** @param {AbortSignal} signal @returns {Promise<Line[]>} */
export const systems = (signal) => systemsAt("api/v1/systems", signal);

/** @param {Question} question */
export const forecastUrl = (question) => `api/v1/forecast?${parameters(question)}`;

/** @param {Question} question @param {AbortSignal} signal @returns {Promise<Report>} */
export const forecast = async (question, signal) => (await systemsAt(forecastUrl(question), signal))[0];

/** Whether some systems have not been tried yet. @param {AbortSignal} signal */
export const isStarting = async (signal) => (await send("-/ready", signal)).status === 503;

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
