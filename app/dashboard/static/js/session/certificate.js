// Why a point is safe, in plain words and with its numbers.

import { number } from "../numbers.js";
import { html } from "../ui/html.js";
import { Icon } from "../ui/icons.js";
import { proviso, termsOf } from "../words.js";

/** Without `delta`, as for a trial from before an amendment, the move and the noise are given as one sum. */
function sentence({ metric, min, max, bound, witness }, delta) {
  const [verb, side, limit] = min != null ? ["take off", "below", min] : ["add", "above", max];
  const allowance = Math.abs(bound - witness.value);
  // The subtraction leaves a trace of rounding where a trial repeats its witness's point.
  const move = allowance - 2 * delta < 1e-12 * Math.abs(witness.value) ? 0 : allowance - 2 * delta;
  const change = Number.isFinite(delta)
    ? `the move from there can ${verb} at most ${number(move, 4)} and noise ${number(2 * delta, 4)} (2δ)`
    : `the move from there and noise can ${verb} at most ${number(allowance, 4)}`;
  const parts = [
    `Trial ${witness.trial} read ${metric} = ${number(witness.value)}; ${change}, so `,
    html`<b>no reading here can be ${side} ${number(bound)}</b>`,
    `, which keeps the limit of ${number(limit)}.`,
  ];
  return html`<p>${parts}</p>`;
}

/** `current` says that the constraints are those under which the certificate was made. */
export function Certificate({ certificate, constraints, current }) {
  const deltaOf = ({ metric }) => (current ? constraints.find((each) => each.metric === metric)?.delta : undefined);
  if (certificate.kind === "declared") {
    return html`<div class="certificate declared">
      <h3><${Icon} name="check" />Declared safe</h3>
      <p>This is one of the session's safe points. It rests on your word, not on a reading.</p>
    </div>`;
  }
  return html`<div class="certificate">
    <h3><${Icon} name="shield" />${current ? "Certified" : "Certified when it was proposed"}</h3>
    ${certificate.bounds.map((bound) => sentence(bound, deltaOf(bound)))}
    <small>${proviso(constraints)}</small>
  </div>`;
}

/** Decimals past the fifth significant digit are there, but faint. */
function digits(value) {
  const [, leading, trailing, exponent] = String(value).match(/^(.*?)((?<=[1-9](?:\.?\d){4}\.?)(?<=\.\d*)\d+)?(e.*)?$/);
  return html`${leading}<span class="fine">${trailing}</span>${exponent}`;
}

/** With every digit: it is this number that was certified, not a rounding of it. */
export const Setting = ({ of }) =>
  html`<dl class="setting">
    ${termsOf(of).map(
      ({ name, value, unit }) =>
        html`<dt>${name}</dt>
          <dd>${digits(value)}${unit && html` <small>${unit}</small>`}</dd>`,
    )}
  </dl>`;
