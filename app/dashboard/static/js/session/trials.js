// The table of trials, a page at a time, and one trial in full.

import { useState } from "preact/hooks";
import { download } from "../api.js";
import { number } from "../numbers.js";
import { Dialog } from "../ui/dialog.js";
import { useAction } from "../ui/hooks.js";
import { html } from "../ui/html.js";
import { Badge, Button, Card, Choices, Facts, Failure, Notes, Pager } from "../ui/parts.js";
import { moment, spelled, termsOf } from "../words.js";
import { Certificate, Setting } from "./certificate.js";
import { ReadingForm } from "./reading.js";
import { Responses } from "./responses.js";
import { samePoint } from "./scene.js";

const PAGE_SIZE = 15;
const SOURCES = { unrequested: "Not proposed", earlier: "Earlier measurement" };

const stateOf = (trial, live) => (live.crossed.has(trial) ? "crossed" : trial.status);
const wasMoved = ({ proposed_point, point }) => proposed_point && !samePoint(proposed_point, point);
const signed = (at, by) => `${moment(at)}${by ? `, by ${by}` : ""}`;

function grounds(trial) {
  const { certificate, source } = trial;
  if (!certificate) return SOURCES[source];
  if (wasMoved(trial)) return `Other values applied, ${trial.vouched ? "" : "not "}certified`;
  if (certificate.kind === "declared") return "Declared safe";
  const witnesses = [...new Set(certificate.bounds.map(({ witness }) => witness.trial))];
  return `Certified by trial ${witnesses.join(", ")}`;
}

export function TrialsCard({ live, open }) {
  const [{ filter, offset }, setView] = useState({ filter: "all", offset: 0 });
  const exceptions = live.trials.filter((trial) => !["ok", "pending"].includes(stateOf(trial, live)));
  const listed = (filter === "all" ? live.trials : exceptions).toReversed();
  const columns = termsOf(live.trials.find(({ point }) => point) ?? {});
  const options = [
    ["all", `All (${live.trials.length})`],
    ["exceptions", `Exceptions (${exceptions.length})`],
  ];
  const tools = html`<${Choices}
    label="Trials to show"
    options=${options}
    value=${filter}
    onChange=${(to) => setView({ filter: to, offset: 0 })}
  />`;

  function row(trial) {
    const terms = termsOf(trial);
    const last = trial.voided ?? { at: trial.observed_at, by: trial.observed_by };
    return html`<tr key=${trial.trial} class=${trial.status}>
      <th scope="row" class="n">
        <button
          class="link"
          aria-label="Trial ${trial.trial}"
          onClick=${() => open({ kind: "trial", trial: trial.trial })}
        >
          ${trial.trial}
        </button>
      </th>
      <td><${Badge} state=${trial === live.best ? "best" : stateOf(trial, live)} /></td>
      ${columns.map((_, index) => html`<td class="n">${number(terms[index]?.value)}</td>`)}
      ${live.metrics.map((metric) => html`<td class="n value">${number(trial.values[metric])}</td>`)}
      <td class="quiet apart">${grounds(trial)}</td>
      <td class="quiet">${last.at && `${trial.voided ? "Voided " : ""}${signed(last.at, last.by)}`}</td>
    </tr>`;
  }

  return html`<${Card} title="Trials" kind="flush" tools=${tools}>
    <div class="scroller">
      <table class="trials">
        <thead>
          <tr>
            <th class="n">Trial</th>
            <th>Status</th>
            ${columns.map(({ name, unit }) => html`<th class="n">${name}${unit && ` [${unit}]`}</th>`)}
            ${live.metrics.map((metric) => html`<th class="n">${metric}</th>`)}
            <th class="apart">Grounds</th>
            <th>Reported</th>
          </tr>
        </thead>
        <tbody>
          ${listed.slice(offset, offset + PAGE_SIZE).map(row)}
        </tbody>
      </table>
    </div>
    <${Pager}
      offset=${offset}
      size=${PAGE_SIZE}
      total=${listed.length}
      onChange=${(to) => setView({ filter, offset: to })}
    />
  <//>`;
}

export function TrialDialog({ feed, live, trial: numbered, caller, open, onDone, onClose }) {
  const { path, session } = feed;
  const trial = live.trials[numbered - 1];
  const { certificate, voided, log, status } = trial;
  const saving = useAction();
  const save = () =>
    saving.run(() => download(`${path}/trials/${numbered}/log`, `surefoot-${session.id}-trial-${numbered}.log`));
  const reported = status !== "pending" && status !== "withdrawn";
  return html`<${Dialog} title="Trial ${numbered}" onClose=${onClose}>
    <${Setting} of=${trial} />
    <dl class="values">
      ${Object.entries(trial.values).map(
        ([metric, value]) =>
          html`<div>
            <dt>${metric}</dt>
            <dd>${number(value, 8)}</dd>
          </div>`,
      )}
    </dl>
    <${Facts}
      rows=${[
        ["Status", html`<${Badge} state=${stateOf(trial, live)} />`],
        certificate ? ["Proposed", moment(trial.proposed_at)] : ["Source", grounds(trial)],
        wasMoved(trial) && [
          "Proposed point",
          `${spelled({ point: trial.proposed_point }, 17)}. The certificate is for that point.`,
        ],
        reported && ["Reported", signed(trial.observed_at, trial.observed_by)],
        trial.note && ["Note", trial.note],
        voided && ["Voided", `${signed(voided.at, voided.by)}${voided.note ? `: ${voided.note}` : ""}`],
      ]}
    />
    ${status === "withdrawn" && html`<p class="warning">This trial was withdrawn, and its certificate with it. Do not start it. If it has run, report it.</p>`}
    ${certificate && status !== "withdrawn" && html`<${Certificate} certificate=${certificate} constraints=${session.definition.constraints} />`}
    ${
      log &&
      html`<${Responses} path=${path} wanted=${[{ key: "after", label: "Measured", trial: numbered }]} height=${190} />
        <${Notes} notes=${log.notes} />`
    }
    ${status === "withdrawn" && caller.role !== "read" && html`<${ReadingForm} feed=${feed} trial=${trial} onDone=${onDone} />`}
    <${Failure} error=${saving.error} />
    <div class="actions">
      ${log && html`<${Button} onClick=${save}>Download the log<//>`}
      ${reported && !voided && caller.role === "admin" && html`<${Button} icon="slash" onClick=${() => open({ kind: "void", trial: numbered })}>Void…<//>`}
    </div>
  <//>`;
}
