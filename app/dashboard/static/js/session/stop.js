// Why the session has stopped, and the ways on.

import { number } from "../numbers.js";
import { html } from "../ui/html.js";
import { Icon } from "../ui/icons.js";
import { Button } from "../ui/parts.js";
import { moment, REASONS, slopeText, spelled } from "../words.js";

function Conflict({ conflict, feed, canAmend, open }) {
  const { metric, readings, allowed, least_L, least_delta } = conflict;
  const constraint = feed.session.definition.constraints.find((each) => each.metric === metric);
  const remedy = (field, symbol, least, now) =>
    html`<tr>
      <th scope="row">${symbol}</th><td>${now}</td><td><b>${slopeText(least)}</b></td>
      <td class="n">
        ${canAmend && html`<${Button} kind="small" onClick=${() => open({ kind: "resume", raise: field })}>Raise ${symbol}…<//>`}
      </td>
    </tr>`;
  const reading = ({ trial, value }) =>
    html`<tr>
      <th scope="row">Trial ${trial}</th><td>${spelled(feed.trials[trial - 1])}</td><td><b>${number(value)}</b></td>
      <td class="n">
        ${feed.trials[trial - 1].voided
          ? "Voided"
          : canAmend && html`<${Button} kind="small" aria-label="Void trial ${trial}" onClick=${() => open({ kind: "void", trial })}>Void…<//>`}
      </td>
    </tr>`;
  const gap = Math.abs(readings[0].value - readings[1].value);
  return html`<p>Two readings of ${metric} differ by ${number(gap)}, but L and δ allow only ${number(allowed)}.</p>
    <div class="conflict">
      <table>
        <thead><tr><th>Reading</th><th>Point</th><th>${metric}</th><td></td></tr></thead>
        <tbody>${readings.map(reading)}</tbody>
      </table>
      <table>
        <thead><tr><th>Bound</th><th>Now</th><th>Least that fits</th><td></td></tr></thead>
        <tbody>
          ${least_L != null && remedy("L", "L", least_L, slopeText(constraint.L))}
          ${remedy("delta", "δ", least_delta, number(constraint.delta))}
        </tbody>
      </table>
    </div>`;
}

export function StopNotice({ feed, live, canAmend, open }) {
  const { phase, reason, message, conflicts, proposed_delta } = feed.session;
  const stopped = feed.events.findLast(({ kind }) => kind === "stopped");
  const fine = reason === "converged" || reason === "budget_spent";
  const mild = phase === "done" || reason === "paused" || reason === "delta_proposed";
  const culprit = reason === "limit_violated" && !conflicts.length && [...live.crossed].at(-1);
  const [text, icon] = proposed_delta.length ? ["Review δ…", "check"] : [phase === "done" ? "Extend…" : "Resume…", "play"];
  return html`<section class="notice ${fine ? "safe" : mild ? "next" : "alarm"}" role=${mild ? "status" : "alert"}>
    <${Icon} name=${fine ? "check" : reason === "paused" ? "pause" : "alert"} />
    <div class="stack">
      <header>
        <h2>${REASONS[reason]}</h2>
        <small>${moment(stopped?.at)}${reason === "paused" && stopped?.by ? `, by ${stopped.by}` : ""}</small>
      </header>
      ${reason !== "assumptions_contradicted" && html`<p>${message}</p>`}
      ${conflicts.map((conflict) => html`<${Conflict} conflict=${conflict} feed=${feed} canAmend=${canAmend} open=${open} />`)}
      ${reason === "assumptions_contradicted" &&
      html`<p>No certificate holds now. Void a mistyped reading, or raise L or δ; then resume.</p>`}
    </div>
    ${canAmend &&
    html`<div class="actions">
      ${culprit && html`<${Button} onClick=${() => open({ kind: "void", trial: culprit.trial })}>Void trial ${culprit.trial}…<//>`}
      <${Button} kind=${fine ? "" : "primary"} icon=${icon} onClick=${() => open({ kind: "resume" })}>${text}<//>
    </div>`}
  </section>`;
}
