// Choosing a file, and saying how a log is to be read.

import { useState } from "preact/hooks";
import { Field, More } from "./form.js";
import { html } from "./html.js";
import { Icon } from "./icons.js";
import { Button } from "./parts.js";

export function FileDrop({ label, hint, file, onChange }) {
  const [hovering, setHovering] = useState(false);
  const hover = (on) => (event) => (event.preventDefault(), setHovering(on));
  function drop(event) {
    hover(false)(event);
    onChange(event.dataTransfer.files[0]);
  }
  function pick({ target }) {
    onChange(target.files[0]);
    // The same file may be picked again after it has been mended.
    target.value = "";
  }
  return html`<div
    class="drop ${hovering || file ? "filled" : ""}"
    onDragOver=${hover(true)}
    onDragLeave=${hover(false)}
    onDrop=${drop}
  >
    <label>
      <input type="file" class="unseen" aria-label=${label} onChange=${pick} />
      <${Icon} name=${file ? "page" : "upload"} />
      <span>
        <b>${file?.name ?? label}</b>
        <small>${file ? `${Math.ceil(file.size / 1000).toLocaleString("en")} kB` : hint}</small>
      </span>
    </label>
    ${file && html`<${Button} kind="quiet" icon="cross" aria-label="Remove the file" onClick=${() => onChange()} />`}
  </div>`;
}

const anyOf = (...names) => [["", "automatic"], ...names.map((name) => [name, name])];
const COLUMN = { placeholder: "name or number" };

// The labels are the names that the reader's messages use.
const OPTIONS = {
  time: COLUMN,
  setpoint: COLUMN,
  measurement: COLUMN,
  output: COLUMN,
  target: { placeholder: "constant setpoint" },
  period: { placeholder: "s between rows" },
  timeunit: { options: anyOf("ns", "us", "ms", "s", "min", "h", "d") },
  decimal: { options: anyOf("point", "comma") },
  dates: { options: anyOf("dmy", "mdy", "ymd") },
  timezone: { placeholder: "Europe/Berlin" },
  encoding: { placeholder: "automatic" },
  sheet: COLUMN,
  step: { placeholder: "number, from 1" },
  band: { placeholder: "2 % of the step" },
  baseline: { placeholder: "output before" },
  stepsize: { placeholder: "of the trials" },
  overshoot: { placeholder: "10 %" },
};
const NUMERIC = ["target", "period", "step", "band", "baseline", "stepsize", "overshoot"];

export const ReaderOptions = ({ without }) =>
  html`<${More} title="Options for reading the log">
    <div class="fields">
      ${Object.entries(OPTIONS)
        .filter(([name]) => !without.includes(name))
        .map(([name, rest]) => html`<${Field} name="log.${name}" label=${name} ...${rest} />`)}
    </div>
  <//>`;

export const readerOptions = (entries) =>
  Object.fromEntries(
    Object.keys(OPTIONS).map((name) => [
      name,
      NUMERIC.includes(name) ? entries.optionalNumber(`log.${name}`) : entries.optionalText(`log.${name}`),
    ]),
  );
