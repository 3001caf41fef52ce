// Times, points and reasons, as they read on the page.

import { number } from "./numbers.js";

export const REASONS = {
  limit_violated: "A reading crossed a limit",
  assumptions_contradicted: "The readings contradict L or δ",
  tripped: "The rig tripped",
  paused: "Paused",
  repeated_failures: "Trials keep failing",
  delta_proposed: "A measured δ awaits your approval",
  strategy_failed: "The strategy failed",
  converged: "Converged",
  budget_spent: "The budget is spent",
  no_margin: "No margin for another step",
};

export const titleOf = (session) => session.name ?? `Session ${session.id}`;

const NO_BREAK_SPACE = "\u00a0";
const CLOCK = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });

export function moment(stamp) {
  const time = Date.parse(stamp);
  return Number.isNaN(time) ? (stamp ?? "–") : CLOCK.format(time);
}

export function ago(stamp) {
  if (!stamp) return "never";
  const minutes = Math.floor((Date.now() - Date.parse(stamp)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 120) return `${minutes} min ago`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}

/** A point as the user would enter it: in a PID session, the gains in the controller's own form. */
export function termsOf({ point, gains }) {
  if (!gains) return Object.entries(point ?? {}).map(([name, value]) => ({ name, value, unit: "" }));
  const tuned = Object.entries(gains.units).slice(0, Object.keys(point).length);
  return tuned.map(([name, unit]) => ({ name, value: gains[name], unit }));
}

export const spelled = (holder, digits = 5) =>
  termsOf(holder)
    .map(({ name, value, unit }) => [name, "=", number(value, digits), unit].join(NO_BREAK_SPACE).trim())
    .join(", ");

export const slopeText = (L) => (typeof L === "number" ? number(L, 6) : spelled({ point: L }, 6));

export function limitText({ min, max }) {
  if (min != null && max != null) return `${number(min, 8)} to ${number(max, 8)}`;
  return min != null ? `at least ${number(min, 8)}` : `at most ${number(max, 8)}`;
}

/** What every statement of the guarantee ends with. */
export function proviso(constraints) {
  const sentences = [];
  if (constraints.some((each) => each.L != null)) {
    sentences.push("This holds only if L and δ are right. Readings can prove them wrong, but never right.");
  }
  if (constraints.some((each) => each.L == null)) {
    sentences.push(
      "The margin's bound needs no L. It holds only if the plant is linear and unchanged, " +
        "the controller is built as stated, and δ is right.",
    );
  }
  return sentences.join(" ");
}
