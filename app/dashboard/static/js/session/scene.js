// What the charts show: the session now, or as it stood at an earlier event.

export const metricsOf = ({ objective, constraints }) => [
  ...new Set([objective, ...constraints].filter(Boolean).map(({ metric }) => metric)),
];

export const samePoint = (a, b) => Boolean(a && b) && Object.keys(a).every((name) => a[name] === b[name]);

export const meanAt = ({ readings }, point, metric) =>
  d3.mean(
    readings.filter((trial) => samePoint(trial.point, point)),
    ({ values }) => values[metric],
  );

/** How far a reading is inside its nearest limit; negative beyond it. */
export const clearance = ({ min, max }, value) => Math.min(value - (min ?? -Infinity), (max ?? Infinity) - value);

function sceneOf(definition, trials, best, whole) {
  const readings = trials.filter(({ status }) => status === "ok");
  const crosses = ({ values }) => definition.constraints.some((each) => clearance(each, values[each.metric]) < 0);
  return {
    definition,
    past: Boolean(whole),
    metrics: metricsOf(definition),
    trials,
    readings,
    allReadings: whole?.readings ?? readings,
    lastTrial: whole?.lastTrial ?? trials.length,
    crossed: new Set(readings.filter(crosses)),
    tripped: trials.filter(({ status, point }) => status === "tripped" && point),
    pending: trials.findLast(({ status }) => status === "pending"),
    best: readings.find(({ trial }) => trial === best?.trial),
    start: definition.safe_points[0] ?? readings[0]?.point,
  };
}

export const liveScene = ({ session, trials }) => sceneOf(session.definition, trials, session.best);

/** For each trial, the number of the event that began it. */
export function trialBeginnings(events) {
  const beginnings = [];
  events.forEach(({ trial }, index) => trial && (beginnings[trial - 1] ??= index + 1));
  return beginnings;
}

/** The session just after an event that began a trial. `constraints` are those in force then. */
export function pastScene(live, events, event, constraints) {
  const trials = [];
  for (const { kind, trial, status, point } of events.slice(0, event)) {
    const now = live.trials[trial - 1];
    if (kind === "proposed") trials[trial - 1] = { ...now, status: "withdrawn", point };
    if (kind === "observed") trials[trial - 1] = { ...now, status };
    if (kind === "voided") trials[trial - 1].status = "voided";
  }
  if (events[event - 1].kind === "proposed") trials.at(-1).status = "pending";
  return sceneOf({ ...live.definition, constraints }, trials, null, live);
}
