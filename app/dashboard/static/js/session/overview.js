// The headline figures, the settings, and what people and the service have done to the session.

import { count, number } from "../numbers.js";
import { html } from "../ui/html.js";
import { Icon } from "../ui/icons.js";
import { Card, Facts } from "../ui/parts.js";
import { ago, limitText, moment, proviso, REASONS, slopeText, spelled } from "../words.js";
import { clearance, meanAt, samePoint } from "./scene.js";

const Tile = ({ title, value, detail }) =>
  html`<div class="card tile">
    <dt>${title}</dt>
    <dd class="figure">${value}</dd>
    <dd>${detail}</dd>
  </div>`;

function BestTiles({ session: { best, definition }, live }) {
  const { metric, goal } = definition.objective;
  const [before, after] = [live.start, best?.point].map((point) => meanAt(live, point, metric));
  const change = after - before;
  const moved = Number.isFinite(change) && !samePoint(best.point, live.start);
  const better = `${goal === "maximize" ? "higher" : "lower"} is better`;
  // A percentage means nothing for a metric that passes through zero.
  const share = before * after > 0 && Math.abs((100 * change) / before);
  const size = share === false ? number(Math.abs(change), 3) : `${number(Math.round(share * 10) / 10)} %`;
  return html`<${Tile}
      title="Best ${metric}, estimated"
      value=${best ? html`${number(best.estimate, 4)}${best.uncertainty ? html` <small>± ${number(best.uncertainty, 2)}</small>` : ""}` : "–"}
      detail=${best ? spelled(best, 4) : "None yet"}
    />
    <${Tile}
      title="Change from the start"
      value=${!moved ? "–" : `${change < 0 ? "−" : "+"}${size}`}
      detail=${moved ? `${number(before, 4)} to ${number(after, 4)} as measured; ${better}` : `None yet; ${better}`}
    />`;
}

export function Tiles({ session, live }) {
  const { definition, trials_left, last_contact } = session;
  const { size } = live.crossed;
  const nearest = (each) => d3.min(live.readings, ({ values }) => clearance(each, values[each.metric]));
  const margins = definition.constraints.map((each) => `${number(nearest(each), 3)} in ${each.metric}`);
  return html`<dl class="tiles">
    ${definition.objective && html`<${BestTiles} session=${session} live=${live} />`}
    <${Tile}
      title="Readings"
      value=${html`${session.trial_count}${trials_left !== null && html` <small>· ${count(trials_left, "trial")} left</small>`}`}
      detail="Last contact: ${ago(last_contact)}"
    />
    <${Tile}
      title="Readings past a limit"
      value=${html`<span class=${size ? "crossed" : "kept"}><${Icon} name=${size ? "alert" : "check"} />${size || "None"}</span>`}
      detail=${live.readings.length ? `Least margin: ${margins.join(", ")}` : "No reading yet"}
    />
  </dl>`;
}

export function SettingsCard({ definition }) {
  const { parameters, objective, constraints, safe_points, strategy, max_trials, pid } = definition;
  const range = ({ low, high, scale, resolution }) =>
    `${number(low)} to ${number(high)}${scale === "log" ? ", log scale" : ""}${resolution ? `, in steps of ${number(resolution)}` : ""}`;
  function limit(each) {
    const bound = each.L == null ? ` (Ms at most ${number(1 / each.min)}); no L needed` : `; L: ${slopeText(each.L)}`;
    return `${limitText(each)}${bound}; δ: ${each.delta === "measure" ? "being measured" : number(each.delta, 6)}`;
  }
  return html`<${Card} title="Settings">
    <${Facts}
      rows=${[
        ["Objective", objective ? `${objective.goal} ${objective.metric}` : "none: map the safe region"],
        ...constraints.map((each) => [`Limit on ${each.metric}`, limit(each)]),
        ...parameters.map((each) => [`Range of ${each.name}`, range(each)]),
        pid && ["Gain form", pid.form.replaceAll(",", ", ")],
        pid && ["Gains before", spelled({ point: pid.present_gains }, 15)],
        ["Declared safe", safe_points.map((point) => spelled({ point }, 8)).join("; ") || "none"],
        [
          "Strategy",
          `${strategy}, ${max_trials ? `with a budget of ${count(max_trials, "trial")}` : "with no budget"}`,
        ],
      ]}
    />
    <p class="caption">Every proposed point is declared or certified safe. ${proviso(constraints)}</p>
  <//>`;
}

function deed(event) {
  const { kind, trial, status } = event;
  if (kind === "stopped") return [REASONS[event.reason], event.message];
  if (kind === "voided") return [`Trial ${trial} voided`, event.note];
  if (kind === "observed" && status !== "ok") return [`Trial ${trial} ${status}`, event.note];
  if (kind !== "resumed") return null;
  const values = event.constraints.map(
    (each) =>
      `${each.metric} ${limitText(each)}, ${each.L == null ? "" : `L: ${slopeText(each.L)}, `}δ: ${number(each.delta, 6)}.`,
  );
  return ["Resumed", [...values, event.note].join(" ")];
}

export function ActivityCard({ session, events }) {
  const entry = ([title, detail], { at, by }) =>
    html`<li>
      <b>${title}</b><small>${moment(at)}${by ? ` · ${by}` : ""}</small>${detail && html`<p>${detail}</p>`}
    </li>`;
  return html`<${Card} title="Activity">
    <ol class="activity" tabindex="0" aria-label="Activity, newest first">
      ${events
        .filter(deed)
        .reverse()
        .map((event) => entry(deed(event), event))}
      ${entry(["Created"], { at: session.created_at })}
    </ol>
  <//>`;
}
