// Reporting a trial by hand: typed readings, or its log.

import { useState } from "preact/hooks";
import { post } from "../api.js";
import { FileDrop, ReaderOptions, readerOptions } from "../ui/files.js";
import { Field, Form, More } from "../ui/form.js";
import { html } from "../ui/html.js";
import { termsOf } from "../words.js";
import { metricsOf } from "./scene.js";

export const MetricFields = ({ metrics, placeholder, initial }) =>
  html`<div class="fields">
    ${metrics.map(
      (metric, index) =>
        html`<${Field} name="metric${index}" label=${metric} placeholder=${placeholder} initial=${initial?.[metric]} />`,
    )}
  </div>`;

export const TermFields = ({ terms, blank }) =>
  html`<div class="fields">
    ${terms.map(
      ({ name, value, unit }, index) =>
        html`<${Field} name="term${index}" label=${unit ? `${name} [${unit}]` : name} initial=${blank ? "" : value} />`,
    )}
  </div>`;

/** The point as typed, under the name that the API has for it. Nothing, if it is still the proposed one. */
function applied(entries, trial) {
  const terms = termsOf(trial);
  const typed = entries.numbers("term", terms.map(({ name }) => name));
  if (terms.every(({ name, value }) => typed[name] === value)) return {};
  return trial.gains ? { gains: typed } : { point: typed };
}

export function ReadingForm({ path, definition, trial, actions, onDone }) {
  const [file, setFile] = useState();
  const metrics = metricsOf(definition);

  async function upload(entries) {
    const typed = metrics.map((metric, index) => [metric, entries.optionalNumber(`metric${index}`)]);
    const given = { ...applied(entries, trial), values: Object.fromEntries(typed) };
    const encoded = Object.entries(given).map(([name, value]) => [name, JSON.stringify(value)]);
    const query = { ...readerOptions(entries), ...Object.fromEntries(encoded) };
    return post(`${path}/trials/${trial.trial}/log`, file, { query });
  }
  async function observe(entries) {
    if (definition.pid && !entries.optionalText("metric0")) throw new Error("Choose the trial's log first.");
    const values = entries.numbers("metric", metrics);
    return post(`${path}/observe`, { trial: trial.trial, values, ...applied(entries, trial) });
  }

  const typed = html`<${MetricFields} metrics=${metrics} placeholder=${file ? "from the log" : ""} />`;
  return html`<${Form}
    submit=${file ? "Report the log" : "Report"}
    actions=${actions}
    onSubmit=${async (entries) => onDone(await (file ? upload : observe)(entries))}
  >
    ${!definition.pid && typed}
    <${FileDrop}
      label=${definition.pid ? "Drop the trial's log" : "Or drop the trial's log"}
      hint="A setpoint step, as CSV, text, xlsx or JSON"
      file=${file}
      onChange=${setFile}
    />
    <div>
      ${file && html`<${ReaderOptions} without=${["baseline"]} />`}
      ${definition.pid && html`<${More} title="Type the readings instead">${typed}<//>`}
      <${More} title="I applied other values">
        <p class="quiet">The values applied are what counts. The certificate covers only the proposed ones.</p>
        <${TermFields} terms=${termsOf(trial)} />
      <//>
    </div>
  <//>`;
}
