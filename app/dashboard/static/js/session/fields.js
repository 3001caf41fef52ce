// Inputs for a session's metrics, and for a point in the user's own terms.

import { Field } from "../ui/form.js";
import { html } from "../ui/html.js";
import { termsOf } from "../words.js";

export const MetricFields = ({ metrics, placeholder }) =>
  html`<div class="fields">
    ${metrics.map((metric, index) => html`<${Field} name="metric${index}" label=${metric} placeholder=${placeholder} />`)}
  </div>`;

export const TermFields = ({ terms, blank }) =>
  html`<div class="fields">
    ${terms.map(
      ({ name, value, unit }, index) =>
        html`<${Field} name="term${index}" label=${unit ? `${name} [${unit}]` : name} initial=${blank ? "" : value} />`,
    )}
  </div>`;

/** Values in the order of the terms of a trial like this one, under the name that the API has for them. */
export function asPoint(values, like) {
  const named = termsOf(like).map(({ name }, index) => [name, values[index]]);
  return { [like.gains ? "gains" : "point"]: Object.fromEntries(named) };
}

export const typedTerms = (entries, like) => termsOf(like).map((_, index) => entries.number(`term${index}`));
