// Reporting a trial by hand: typed readings, or its log.

import { useState } from "preact/hooks";
import { post } from "../api.js";
import { FileDrop, ReaderOptions, readerOptions } from "../ui/files.js";
import { Form, More } from "../ui/form.js";
import { html } from "../ui/html.js";
import { termsOf } from "../words.js";
import { PointFields } from "./check.js";
import { asPoint, MetricFields, typedTerms } from "./fields.js";
import { metricsOf } from "./scene.js";

function applied(entries, trial) {
  const typed = typedTerms(entries, trial);
  return termsOf(trial).every(({ value }, index) => typed[index] === value) ? {} : asPoint(typed, trial);
}

export function ReadingForm({ feed, trial, actions, onDone }) {
  const { path } = feed;
  const { definition } = feed.session;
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
      ${file && html`<${ReaderOptions} without=${["baseline", "stepsize", "overshoot"]} />`}
      ${definition.pid && html`<${More} title="Type the readings instead">${typed}<//>`}
      <${More} title="Round the point, or apply another">
        <p class="quiet">The reading is stored for these values. Check any that you change before you run them.</p>
        <${PointFields} feed=${feed} near=${trial} />
      <//>
    </div>
  <//>`;
}
