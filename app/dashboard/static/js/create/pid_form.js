// A PI or PID loop under a limit on its sensitivity peak.

import { useState } from "preact/hooks";
import { Field, Form, More } from "../ui/form.js";
import { html } from "../ui/html.js";
import { formText, GainFormFields, gainsOf, parseForm } from "./gain_forms.js";

const OBJECTIVES = [
  ["iae", "IAE"],
  ["ise", "ISE"],
  ["itae", "ITAE"],
];
const TERMS = [
  ["", "Those in use"],
  ["PI", "PI"],
  ["PID", "PID"],
];

function definitionFrom(entries, form) {
  const [first, second, third] = gainsOf(form).map(({ name }) => name);
  const optional = (name) => entries.optionalNumber(name);
  return {
    name: entries.optionalText("name"),
    pid: {
      present_gains: { [first]: entries.number(first), [second]: entries.number(second), [third]: optional(third) },
      form: formText(form),
      max_sensitivity: entries.number("sensitivity"),
      objective: entries.text("objective"),
      tune: entries.optionalText("tune"),
      delta: optional("delta"),
      check_output: entries.text("output") === "yes",
      controller: {
        sample_time: optional("sample_time"),
        derivative_on: entries.text("derivative_on"),
        setpoint_weight: optional("setpoint_weight"),
        filter_ratio: optional("filter_ratio") ?? null,
        filter_time: optional("filter_time"),
        scale: optional("scale"),
      },
    },
    max_trials: optional("budget"),
  };
}

export function PidForm({ initial, onCreate }) {
  const [form, setForm] = useState(parseForm(initial?.pid.form));
  const [firstForm] = useState(formText(form));
  // Gains mean something else in another form, so changing the form empties them.
  const gain = ({ name, label }, index) =>
    html`<${Field}
      key=${formText(form) + name}
      name=${name}
      label=${label}
      placeholder=${index === 2 ? "off" : ""}
      initial=${formText(form) === firstForm ? initial?.pid.present_gains[name] : undefined}
    />`;
  return html`<section class="card">
    <${Form} submit="Create the session" onSubmit=${(entries) => onCreate(definitionFrom(entries, form), entries.key)}>
      <div class="fields">
        <${Field} name="name" label="Name" placeholder="TIC-101, reactor jacket" initial=${initial?.name} wide />
        <${Field} name="budget" label="Budget of trials" placeholder="none" initial=${initial?.max_trials ?? 30} />
      </div>
      <fieldset>
        <legend>${initial ? "The gains to start from" : "The gains that run safely now"}</legend>
        <${GainFormFields} form=${form} onChange=${setForm} />
        <div class="fields">${gainsOf(form).map(gain)}</div>
      </fieldset>
      <fieldset>
        <legend>The aim</legend>
        <div class="fields">
          <${Field}
            name="sensitivity"
            label="Largest Ms"
            initial=${initial?.pid.max_sensitivity ?? 2}
            hint="1.4 is calm, and 2 is brisk"
          />
          <${Field} name="objective" label="Minimize" options=${OBJECTIVES} hint="Of a setpoint step" />
          <${Field} name="tune" label="Terms to tune" options=${TERMS} />
          <${Field} name="sample_time" label="Scan time [s]" placeholder="continuous" hint="Needed to add a D term" />
        </div>
      </fieldset>
      <${More} title="How the controller is built">
        <div class="fields">
          <${Field}
            name="derivative_on"
            label="Derivative acts on"
            options=${[
              ["measurement", "Measurement"],
              ["error", "Error"],
            ]}
          />
          <${Field} name="setpoint_weight" label="Setpoint weight b" initial="1" />
          <${Field} name="filter_ratio" label="Derivative filter N" initial="10" placeholder="no filter" />
          <${Field} name="filter_time" label="Fixed filter time [s]" initial="0" />
          <${Field} name="scale" label="Scale" initial="1" hint="Output per unit of error, at a gain of 1" />
          <${Field} name="delta" label="δ of the margin" placeholder="default" hint="Noisier logs are refused" />
          <${Field}
            name="output"
            label="Logs hold the output"
            options=${[
              ["yes", "Yes"],
              ["no", "No"],
            ]}
            hint="It shows saturation"
          />
        </div>
      <//>
      <p class="caption">
        Each trial is a setpoint step whose log you upload. The limit on Ms needs no L. It holds only if the plant is
        linear and unchanged, the controller is built as stated, and δ is right.
      </p>
    <//>
  </section>`;
}
