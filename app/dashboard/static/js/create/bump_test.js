// From a bump test to a model, and on to a form that is filled in from it.

import { useMemo, useState } from "preact/hooks";
import { newKey, post } from "../api.js";
import { Chart } from "../charts/chart.js";
import { bumpPlots } from "../charts/signals.js";
import { number } from "../numbers.js";
import { FileDrop, ReaderOptions, readerOptions } from "../ui/files.js";
import { Form } from "../ui/form.js";
import { html } from "../ui/html.js";
import { Badge, Card, Choices, Facts, Notes } from "../ui/parts.js";
import { CustomForm } from "./custom_form.js";
import { formText, GainFormFields, parseForm } from "./gain_forms.js";
import { PidForm } from "./pid_form.js";

const LIMITS = [
  ["sensitivity", "Limit Ms, with no L"],
  ["overshoot", "Limit overshoot, with an estimated L"],
];

function Model({ found, onCreate }) {
  const [limit, setLimit] = useState("sensitivity");
  const plots = useMemo(() => bumpPlots(found.plot), [found]);
  return html`<${Card} title="The fitted model" tools=${html`<${Badge} state=${found.fit} />`}>
      <div class="model">
        <div>${plots.map((plot) => html`<${Chart} plot=${plot} />`)}</div>
        <${Facts}
          rows=${[
            ["Gain", number(found.gain, 4)],
            ["Time constant", `${number(found.time_constant, 4)} s`],
            ["Dead time", `${number(found.dead_time, 3)} s`],
            ["RMS error", number(found.rms_error, 3)],
            ["Action", found.action],
          ]}
        />
      </div>
      <${Notes} notes=${found.notes} />
    <//>
    ${
      found.session &&
      html`<p class="warning">
          The start below comes from this model. Creating the session declares it safe, so check it first.
        </p>
        <div><${Choices} label="What to limit" options=${LIMITS} value=${limit} onChange=${setLimit} /></div>
        ${
          limit === "sensitivity"
            ? html`<${PidForm} initial=${found.robust_session} onCreate=${onCreate} />`
            : html`<${CustomForm} initial=${found.session} onCreate=${onCreate} />`
        }`
    }`;
}

export function BumpTest({ onCreate }) {
  const [file, setFile] = useState();
  const [form, setForm] = useState(parseForm());
  const [fit, setFit] = useState();
  async function identify(entries) {
    if (!file) throw new Error("Choose the bump test's log first.");
    setFit();
    const query = { ...readerOptions(entries), form: formText(form) };
    setFit({ key: newKey(), found: await post("pid/identify", file, { query }) });
  }
  return html`<section class="card">
      <${Form} submit="Fit a model" kind=${fit ? "" : "primary"} onSubmit=${identify}>
        <p class="quiet">
          With the loop in manual, step the output and log it with the measurement until that settles.
        </p>
        <${FileDrop}
          label="Drop the bump test's log"
          hint="CSV, text, xlsx or JSON"
          file=${file}
          onChange=${(chosen) => (setFile(chosen), setFit())}
        />
        <${GainFormFields} form=${form} onChange=${(chosen) => (setForm(chosen), setFit())} />
        <${ReaderOptions} without=${["setpoint", "target", "step", "band"]} />
      <//>
    </section>
    ${fit && html`<${Model} key=${fit.key} found=${fit.found} onCreate=${onCreate} />`}`;
}
