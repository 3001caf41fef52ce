// Step responses, from the logs that were uploaded.

import { useMemo } from "preact/hooks";
import { get } from "../api.js";
import { Chart } from "../charts/chart.js";
import { responsePlots } from "../charts/signals.js";
import { useLatest } from "../ui/hooks.js";
import { html } from "../ui/html.js";
import { Card, Failure } from "../ui/parts.js";
import { samePoint } from "./scene.js";

/** `wanted` lists {key, label, trial}, where `key` is "before" or "after". */
export function Responses({ path, wanted, height = 250 }) {
  const fetchOne = async (each) => ({ ...(await get(`${path}/trials/${each.trial}/response`)), ...each });
  const { data, error } = useLatest(() => Promise.all(wanted.map(fetchOne)), [JSON.stringify(wanted)]);
  const plots = useMemo(() => (data ? responsePlots(data, height) : []), [data]);
  return html`<${Failure} error=${error} />
    <div class="responses">${plots.map((plot) => html`<${Chart} plot=${plot} />`)}</div>`;
}

export function ResponsesCard({ path, live }) {
  const logged = live.readings.filter(({ log }) => log);
  if (!logged.length) return null;
  const at = (point) => logged.findLast((trial) => samePoint(trial.point, point));
  const [start, best] = [at(live.start), at(live.best?.point)];
  const entry = (key, name, { trial }) => ({ key, label: `${name}, trial ${trial}`, trial });
  const [before, after] = [start ?? logged[0], best && best !== start ? best : logged.at(-1)];
  const wanted = [entry("before", start ? "Start" : "First log", before)];
  if (after !== before) wanted.push(entry("after", after === best ? "Best" : "Latest", after));
  return html`<${Card} title="Step responses"><${Responses} path=${path} wanted=${wanted} /><//>`;
}
