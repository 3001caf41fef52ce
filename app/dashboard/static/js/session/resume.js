// Resume, extend or amend a session. Only what was changed is sent.

import { useState } from "preact/hooks";
import { post } from "../api.js";
import { Dialog } from "../ui/dialog.js";
import { Field, Form, More } from "../ui/form.js";
import { html } from "../ui/html.js";
import { Button } from "../ui/parts.js";
import { samePoint } from "./scene.js";

const differs = (a, b) => JSON.stringify(a ?? null) !== JSON.stringify(b ?? null);

/** The values to offer: those in force, with a proposed δ, or the least L or δ that fits. */
function offered(constraint, { conflicts, proposed_delta }, raise) {
  const mine = ({ metric }) => metric === constraint.metric;
  const conflict = conflicts.find(mine);
  const known = constraint.delta === "measure" ? undefined : constraint.delta;
  return {
    ...constraint,
    L: (raise === "L" && conflict?.least_L) || constraint.L,
    delta: (raise === "delta" && conflict?.least_delta) || (proposed_delta.find(mine)?.delta ?? known),
  };
}

function ConstraintFields({ constraint: { metric, min, max, L, delta }, prefix }) {
  const field = (name, label, initial, placeholder) =>
    html`<${Field}
      name=${prefix + name}
      label=${label}
      title="${label} of ${metric}"
      initial=${initial}
      placeholder=${placeholder}
    />`;
  const slopes = typeof L === "number" ? [["", L]] : Object.entries(L ?? {});
  return html`<fieldset>
    <legend>Limit on ${metric}</legend>
    <div class="fields">
      ${slopes.map(([name, value], index) => field(`L${index}`, name ? `L per ${name}` : "L", value))}
      ${field("delta", "δ", delta, "being measured")} ${field("min", "Min", min, "none")}
      ${L != null && field("max", "Max", max, "none")}
    </div>
  </fieldset>`;
}

function changesTo(constraint, entries, prefix) {
  const { L, delta } = constraint;
  const typed = {
    min: entries.optionalNumber(`${prefix}min`) ?? null,
    max: entries.optionalNumber(`${prefix}max`) ?? null,
    L: typeof L === "number" ? entries.number(`${prefix}L0`) : L && entries.numbers(`${prefix}L`, Object.keys(L)),
    delta: delta === "measure" ? (entries.optionalNumber(`${prefix}delta`) ?? delta) : entries.number(`${prefix}delta`),
  };
  return Object.entries(typed).filter(([field, value]) => differs(value, constraint[field]));
}

export function ResumeDialog({ feed, raise, onDone, onClose }) {
  // As it was when the dialog opened, so that another operator's change is not sent back undone.
  const [session] = useState(feed.session);
  const { constraints, max_trials, safe_points, parameters } = session.definition;
  const [points, setPoints] = useState(safe_points);
  const names = parameters.map(({ name }) => name);

  async function resume(entries) {
    if (feed.events.slice(session.version).some(({ kind }) => kind === "stopped")) {
      throw new Error("The session has stopped since this dialog opened. Close it, and see why before you resume.");
    }
    const changed = constraints
      .map((each, index) => Object.fromEntries([["metric", each.metric], ...changesTo(each, entries, `c${index}.`)]))
      .filter((change) => Object.keys(change).length > 1);
    const body = { constraints: changed, note: entries.optionalText("note") };
    const budget = entries.optionalNumber("budget") ?? null;
    if (session.reason === "budget_spent" && budget !== null && budget <= max_trials) {
      entries.refuse("budget", `must be above the ${max_trials} trials already spent, or empty for no budget.`);
    }
    if (differs(budget, max_trials)) body.max_trials = budget;
    const filled = (row) => names.some((_, index) => entries.optionalText(`p${row}.${index}`));
    const typed = d3
      .range(points.length)
      .filter(filled)
      .map((row) => entries.numbers(`p${row}.`, names));
    if (typed.length !== safe_points.length || typed.some((point, row) => !samePoint(point, safe_points[row]))) {
      body.safe_points = typed;
    }
    await post(`${feed.path}/resume`, body);
    onDone();
  }

  const verb = session.phase === "done" ? "Extend" : session.reason ? "Resume" : "Amend";
  return html`<${Dialog} title="${verb} the session" onClose=${onClose}>
    <${Form} submit=${session.proposed_delta.length ? "Accept δ and resume" : verb} onSubmit=${resume}>
      <p class="quiet">
        Any pending trial is withdrawn, and the next is certified afresh. The certificates are only as good as L and δ.
      </p>
      ${raise && html`<p class="warning">This is the least value that fits the readings. The true one is likely larger, so leave room.</p>`}
      ${session.proposed_delta.length > 0 && html`<p class="warning">δ is filled in from the repeats. They cannot show bias or drift, so add to it for those.</p>`}
      ${constraints.map((each, index) => html`<${ConstraintFields} constraint=${offered(each, session, raise)} prefix="c${index}." />`)}
      <div class="fields">
        <${Field} name="budget" label="Budget of trials" initial=${max_trials} placeholder="none" />
        <${Field} name="note" label="Note" placeholder="For the record" wide />
      </div>
      <${More} title="Safe points">
        <p class="quiet">Points that you know to be safe. Empty a row to remove it.</p>
        ${points.map(
          (point, row) =>
            html`<div class="fields">
              ${names.map(
                (name, index) =>
                  html`<${Field}
                    name="p${row}.${index}"
                    label=${name}
                    title="${name} of safe point ${row + 1}"
                    initial=${point?.[name]}
                  />`,
              )}
            </div>`,
        )}
        <${Button} kind="small" icon="plus" onClick=${() => setPoints([...points, null])}>Add a point<//>
      <//>
    <//>
  <//>`;
}
