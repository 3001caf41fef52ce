// The card beside the chart: the trial to run, or else the result.

import { useEffect, useRef, useState } from "preact/hooks";
import { get } from "../api.js";
import { number } from "../numbers.js";
import { useAction } from "../ui/hooks.js";
import { html } from "../ui/html.js";
import { Badge, Button, Card, Facts, Failure, Notes } from "../ui/parts.js";
import { moment, proviso, spelled } from "../words.js";
import { Certificate, Setting } from "./certificate.js";
import { PointCheck } from "./check.js";
import { ReadingForm } from "./reading.js";
import { meanAt, samePoint } from "./scene.js";

const readingRows = (trial, metrics) => metrics.map((metric) => [metric, number(trial.values[metric])]);

/** The trial at which a replay stands. */
export function PastTrial({ scene, live, onLeave }) {
  const trial = live.trials[scene.trials.length - 1];
  const moved = trial.proposed_point && !samePoint(trial.proposed_point, trial.point);
  const back = html`<${Button} kind="small" onClick=${onLeave}>Back to now<//>`;
  return html`<${Card} title="Replay: trial ${trial.trial}" kind="next-trial" tools=${back}>
    <${Setting} of=${moved ? { point: trial.proposed_point } : trial} />
    ${
      trial.certificate
        ? html`<${Certificate} certificate=${trial.certificate} constraints=${scene.definition.constraints} current />`
        : html`<p class="quiet">Surefoot did not propose this point.</p>`
    }
    <h3>What came of it</h3>
    <${Facts}
      rows=${[
        ["Status", html`<${Badge} state=${live.crossed.has(trial) ? "crossed" : trial.status} />`],
        moved && ["Applied", "Other values than these"],
        ...(trial.observed_at ? [...readingRows(trial, live.metrics), ["Reported", moment(trial.observed_at)]] : []),
      ]}
    />
  <//>`;
}

function Result({ feed, live }) {
  const { session } = feed;
  const { best, definition, phase } = session;
  const mean = (point, metric) => number(meanAt(live, point, metric));
  if (phase === "suspended") {
    return html`<${Card} title="Fallback" kind="next-trial">
      ${
        session.fallback
          ? html`<${Setting} of=${{ point: session.fallback, gains: session.fallback_gains }} />
              <p class="quiet">
                The measured point with the widest margin. It rests on readings alone, not on L or δ.
              </p>`
          : html`<p class="quiet">No measured point has kept every limit, so there is none to fall back to.</p>`
      }
      <p class="quiet">No trial is proposed while the session is suspended.</p>
    <//>`;
  }
  if (!best) {
    const why = definition.objective
      ? "No safe point has a reading."
      : "This session has no objective: its result is the region.";
    return html`<${Card} title="Result" kind="next-trial">
      <p>${why}</p>
      ${!definition.objective && html`<p class="quiet">${proviso(definition.constraints)}</p>`}
    <//>`;
  }
  return html`<${Card} title="Recommended setting" kind="next-trial">
    <${Setting} of=${best} />
    <table>
      <thead>
        <tr>
          <th>Mean reading</th>
          <th class="n">Start</th>
          <th class="n">Best</th>
        </tr>
      </thead>
      <tbody>
        ${live.metrics.map(
          (metric) =>
            html`<tr>
              <th scope="row">${metric}</th>
              <td class="n">${mean(live.start, metric)}</td>
              <td class="n">${mean(best.point, metric)}</td>
            </tr>`,
        )}
      </tbody>
    </table>
    <p class="quiet">Measured in trial ${best.trial}, within every limit.</p>
    <h3>Round it, or check another point</h3>
    <${PointCheck} key=${best.trial} feed=${feed} near=${best} />
  <//>`;
}

export function NextCard({ feed, live, canRun, open }) {
  const { session, path, refresh } = feed;
  const { pending, definition } = session;
  const asking = useAction();
  const [receipt, setReceipt] = useState();
  const body = useRef();
  // After a step by hand, the focus goes on to the next one, so that a whole session can be typed.
  const byHand = useRef(false);
  useEffect(() => {
    if (byHand.current) body.current?.querySelector("input, .primary")?.focus({ preventScroll: true });
    byHand.current = false;
  }, [pending?.trial]);

  if (session.reason) return html`<${Result} feed=${feed} live=${live} />`;

  function advanced(stored) {
    byHand.current = true;
    setReceipt(stored);
    refresh();
  }
  // The only call of `next` on the page, since it creates a trial.
  const ask = () => asking.run(() => get(`${path}/next`).then(() => advanced()));
  const report = (status, text) =>
    html`<${Button} onClick=${() => open({ kind: status, trial: pending.trial })}>${text}<//>`;
  const last = live.readings.at(-1);

  return html`<${Card}
    title=${pending ? `Next: trial ${pending.trial}` : "Next trial"}
    kind="next-trial"
    tools=${pending && html`<${Badge} state="pending" />`}
  >
    <div class="stack" ref=${body}>
      ${session.message && html`<p class="warning">${session.message}</p>`}
      ${
        pending &&
        html`<${Setting} of=${pending} />
          <${Certificate} certificate=${pending.certificate} constraints=${definition.constraints} current />`
      }
      ${
        pending &&
        canRun &&
        html`<${ReadingForm}
          key=${pending.trial}
          feed=${feed}
          trial=${pending}
          actions=${[report("failed", "Failed"), report("tripped", "Tripped")]}
          onDone=${advanced}
        />`
      }
      ${
        !pending &&
        html`<p class="quiet">No trial is pending. One is chosen when a rig asks${canRun ? ", or when you do" : ""}.</p>
          ${
            canRun &&
            html`<div class="actions">
              <${Button} kind="primary" aria-busy=${Boolean(asking.busy)} onClick=${ask}>Ask for the next trial<//>
              <${Button} onClick=${() => open({ kind: "connect" })}>Connect a rig<//>
            </div>`
          }
          <${Failure} error=${asking.error} />
          ${
            last &&
            html`<h3>Latest reading: trial ${last.trial}</h3>
              <${Facts} rows=${[["Point", spelled(last)], ...readingRows(last, live.metrics)]} />
              ${last.certificate && samePoint(last.point, last.proposed_point) && html`<${Certificate} certificate=${last.certificate} constraints=${definition.constraints} />`}`
          }
          ${last && receipt?.trial === last.trial && html`<${Notes} notes=${receipt.notes} />`}`
      }
    </div>
  <//>`;
}
