// The page's state lives in its URL, in the API's own parameters, so that a link shares it.

/** @import { Question, Unit } from "./types.js" */

/** What the address asks; `null` on the list of systems. @returns {Question | null} */
export function asked() {
  const query = new URLSearchParams(location.search);
  const system = query.get("system");
  const kind = ["users", "rate", "load"].find((key) => query.has(key));
  const scenario = kind === undefined ? null : `${kind}=${query.get(kind)}`;
  return system === null ? null : { system, scenario, changes: query.getAll("set") };
}

/** The system as it is today. @param {string} system @returns {Question} */
export const about = (system) => ({ system, scenario: null, changes: [] });

/** Splits `users=500`. @param {string} scenario @returns {[string, string]} */
export function kindAndValue(scenario) {
  const [kind = "", ...value] = scenario.split("=");
  return [kind, value.join("=")];
}

/** @param {Question} question */
export function parameters({ system, scenario, changes }) {
  const query = new URLSearchParams({ system });
  if (scenario !== null) query.append(...kindAndValue(scenario));
  for (const change of changes) query.append("set", change);
  return query;
}

/** @param {Question} question */
export const link = (question) => `?${parameters(question)}`;

/** The start of a change to a station's size. @param {string} station @param {Unit} unit */
export const sizeKey = (station, unit) => `${station}.${unit}=`;

/**
 * The question with another count of servers or replicas at a station, or for "" the count that it has.
 * @param {Question} question @param {string} station @param {Unit} unit @param {string} size @returns {Question}
 */
export function withSize(question, station, unit, size) {
  const others = question.changes.filter((change) => !change.startsWith(sizeKey(station, unit)));
  return { ...question, changes: size === "" ? others : [...others, sizeKey(station, unit) + size] };
}
