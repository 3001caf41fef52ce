// Templates build elements, never markup, so users' text stays text.

import htm from "htm";
import { h } from "preact";

const build = htm.bind(h);
const unwrapped = new WeakMap();

/** A line break counts as a space, as in HTML. htm alone would drop it, and run the words together. */
export function html(strings, ...values) {
  if (!unwrapped.has(strings))
    unwrapped.set(
      strings,
      strings.map((text) => text.replace(/\s*\n\s*/g, " ")),
    );
  return build(unwrapped.get(strings), ...values);
}
