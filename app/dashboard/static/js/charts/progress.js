// A metric, trial by trial.

import { count, number } from "../numbers.js";
import { limitText } from "../words.js";
import { axis, padded } from "./chart.js";
import { limitMarks, readingKeys, readingMarks, shape, tipMark } from "./marks.js";

const HEIGHT = 250;
const x = (trial) => trial.trial;

function trialAxis({ lastTrial }) {
  const whole = axis("Trial", [0.5 - lastTrial / 50, Math.max(lastTrial, 5) * 1.02 + 0.5]);
  return { ...whole, ticks: whole.ticks.filter((tick) => Number.isInteger(tick) && tick > 0), grid: false };
}

export function objectivePlot(scene) {
  const { metric, goal } = scene.definition.objective;
  const y = (trial) => trial.values[metric];
  const better = goal === "maximize" ? Math.max : Math.min;
  const records = [];
  for (const trial of scene.readings.filter((each) => !scene.crossed.has(each))) {
    records.push([x(trial), better(y(trial), records.at(-1)?.[1] ?? y(trial))]);
  }
  return {
    height: HEIGHT,
    x: trialAxis(scene),
    y: axis(metric, padded(scene.allReadings.map(y)), "linear", 5),
    marks: [
      Plot.line(records, { curve: "step-after", stroke: "var(--best)", strokeWidth: 2 }),
      readingMarks(scene, x, y),
      tipMark(scene, x, y),
    ],
    legend: [["reading", "Reading"], ["record", "Best reading so far"], ...readingKeys(scene)],
    description: `${metric} by trial. The best reading within the limits is ${number(records.at(-1)?.[1])}.`,
  };
}

export function limitPlot(scene, constraint) {
  const { metric } = constraint;
  const y = (trial) => trial.values[metric];
  const range = padded([...scene.allReadings.map(y), constraint.min, constraint.max], 0.16);
  const promises = scene.readings.flatMap((trial) =>
    (trial.certificate?.bounds ?? [])
      .filter((each) => each.metric === metric)
      .map(({ bound }) => [
        [x(trial), y(trial)],
        [x(trial), bound],
      ]),
  );
  return {
    height: HEIGHT,
    x: trialAxis(scene),
    y: axis(metric, range, "linear", 5),
    marks: [
      limitMarks(constraint, range),
      shape("MultiLineString", promises, { stroke: "var(--safe)", strokeOpacity: 0.4, strokeWidth: 2 }),
      readingMarks(scene, x, y),
      tipMark(scene, x, y),
    ],
    legend: [["reading", "Reading"], ["promise", "Room to its certified bound"], ...readingKeys(scene)],
    description:
      `${metric} by trial, which must be ${limitText(constraint)}. ` +
      `${count(scene.crossed.size, "reading")} crossed a limit.`,
  };
}
