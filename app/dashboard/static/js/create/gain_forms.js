// The forms in which controllers take their gains.

import { Field } from "../ui/form.js";
import { html } from "../ui/html.js";

const EQUATIONS = {
  parallel: "kp + ki/s + kd·s",
  ideal: "kc·(1 + 1/(ti·s) + td·s)",
  series: "kc·(1 + 1/(ti·s))·(1 + td·s)",
};

export function parseForm(text = "parallel") {
  const [structure, ...words] = text.split(",");
  const pick = (word, otherwise) => (words.includes(word) ? word : otherwise);
  return { structure, gain: pick("band", ""), integral: pick("repeats", ""), unit: pick("minutes", "seconds") };
}

export const formText = ({ structure, gain, integral, unit }) =>
  [structure, ...(structure === "parallel" ? [] : [gain, integral]), unit].filter(Boolean).join(",");

/** The name and the label of each of the three gains. */
export function gainsOf({ structure, gain, integral, unit }) {
  const time = unit === "minutes" ? "min" : "s";
  const terms =
    structure === "parallel"
      ? [["kp"], ["ki", `1/${time}`], ["kd", time]]
      : [gain ? ["pb", "%"] : ["kc"], integral ? ["repeats", `1/${time}`] : ["ti", time], ["td", time]];
  return terms.map(([name, measure]) => ({ name, label: measure ? `${name} [${measure}]` : name }));
}

export function GainFormFields({ form, onChange }) {
  const field = (name, label, options, hint) =>
    html`<${Field}
      key=${name}
      label=${label}
      options=${options}
      hint=${hint}
      initial=${form[name]}
      onChange=${(event) => onChange({ ...form, [name]: event.target.value })}
    />`;
  const standard = form.structure !== "parallel";
  return html`<div class="fields">
    ${field(
      "structure",
      "Gain form",
      [
        ["parallel", "Parallel"],
        ["ideal", "Ideal (ISA)"],
        ["series", "Series"],
      ],
      EQUATIONS[form.structure],
    )}
    ${field("unit", "Time unit", [
      ["seconds", "Seconds"],
      ["minutes", "Minutes"],
    ])}
    ${
      standard &&
      field("gain", "Proportional term", [
        ["", "Gain"],
        ["band", "Band, in %"],
      ])
    }
    ${
      standard &&
      field("integral", "Integral term", [
        ["", "Time"],
        ["repeats", "Repeats"],
      ])
    }
  </div>`;
}
