// Numbers and durations, written as the command line writes them.

/** Stands for a number that does not exist. */
export const NONE = "–";

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const precise = new Intl.NumberFormat("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
const short = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

/** @param {number} value */
export const count = (value) => whole.format(Math.round(value) || 0);

/** Three significant digits. @param {number} value */
export const number = (value) => (value === 0 || Math.abs(value) >= 99.95 ? count(value) : precise.format(value));

/** Without trailing zeros, for servers and for an axis. @param {number} value */
export const plain = (value) => (Math.abs(value) >= 99.95 ? count(value) : short.format(value));

/** @param {number} ratio */
export const percent = (ratio) => `${count(100 * ratio)}\u00a0%`;

/** @param {number} amount @param {string} noun */
export const several = (amount, noun) => `${plain(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** @param {number} seconds @param {(value: number) => string} write */
export function duration(seconds, write = number) {
  if (seconds === 0) return "0\u00a0s";
  if (seconds < 0.0009995) return `${write(seconds * 1e6)}\u00a0µs`;
  if (seconds < 0.9995) return `${write(seconds * 1e3)}\u00a0ms`;
  if (seconds < 600) return `${write(seconds)}\u00a0s`;
  if (seconds < 7200) return `${count(seconds / 60)}\u00a0min`;
  if (seconds < 172800) return `${count(seconds / 3600)}\u00a0hours`;
  return `${count(seconds / 86400)}\u00a0days`;
}
