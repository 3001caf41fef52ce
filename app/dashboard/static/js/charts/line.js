// One parameter: the readings of a limited metric, and the bounds that they give.

import { number } from "../numbers.js";
import { axis, endsOf, padded } from "./chart.js";
import {
  inFrame,
  limitMarks,
  nextMark,
  parameterLabel,
  readingKeys,
  readingMarks,
  shape,
  tipMark,
  witnessMark,
} from "./marks.js";

const STRIP = 0.025;

/** The witness's cone: its reading, less 2δ, falling away at the slope L. Mirrored for an upper limit. */
function cone(bound, constraint, parameter, ends) {
  const { name, scale } = parameter;
  const place = scale === "log" ? Math.log : (value) => value;
  const slope = typeof constraint.L === "number" ? constraint.L : constraint.L[name];
  const sign = bound.min != null ? 1 : -1;
  const from = bound.witness.point[name];
  const height = (at) =>
    bound.witness.value - sign * (2 * constraint.delta + slope * Math.abs(place(at) - place(from)));
  const across = [ends[0], Math.min(Math.max(from, ends[0]), ends[1]), ends[1]];
  return [
    across.map((at) => [at, height(at)]),
    [
      [from, bound.witness.value],
      [from, height(from)],
    ],
  ];
}

export function linePlot(scene, bounds, constraint, height) {
  const [parameter] = scene.definition.parameters;
  const { metric } = constraint;
  const delta = Number.isFinite(constraint.delta) ? constraint.delta : 0;
  const x = (trial) => trial.point[parameter.name];
  const y = (trial) => trial.values[metric];
  const ends = endsOf(bounds.x);
  const shown = inFrame(x, () => 0, ends);
  // From every reading, later ones too, so that the axis stands still during a replay.
  const seen = scene.allReadings.filter(shown).map(y);
  const proofs = scene.pending?.certificate.bounds.filter((each) => each.metric === metric) ?? [];
  const levels = [...seen.flatMap((value) => [value - 2 * delta, value + 2 * delta]), constraint.min, constraint.max];
  const range = padded([...levels, ...proofs.map(({ bound }) => bound)], 0.13);

  // A steep bound can leave the frame by more pixels than a browser can hold.
  const nearFrame = d3.scaleLinear(padded(range, 1000), padded(range, 1000)).clamp(true);
  const curve = (values, style) =>
    Plot.line(bounds.x, {
      x: (at) => at,
      y: (_, index) => values[index] && nearFrame(values[index]),
      clip: true,
      ...style,
    });
  const spans = (intervals, style) =>
    Plot.rect(intervals, { x1: ([low]) => low, x2: ([, high]) => high, clip: true, ...style });
  const allowed = { y1: () => constraint.min ?? range[0], y2: () => constraint.max ?? range[1] };
  const strip = {
    y1: () => range[1],
    y2: () => d3.interpolate(...range)(1 - STRIP),
    stroke: "var(--quiet)",
    strokeWidth: 0.75,
  };
  const safe = bounds.holds ? bounds.safe_intervals : [];
  const [noBetter, noOptimum] = metric === bounds.metric && bounds.holds ? [bounds.N_g, bounds.N_f] : [[], []];
  const { minorant, majorant } = bounds.metrics[metric];

  return {
    height,
    x: axis(parameterLabel(parameter), ends, parameter.scale, 8),
    y: axis(metric, range),
    marks: [
      spans(safe, { ...allowed, fill: "var(--safe-fill)", stroke: "var(--safe)", strokeOpacity: 0.6 }),
      spans(noBetter, { ...strip, fill: "url(#hatch-excluded)" }),
      spans(noOptimum, { ...strip, fill: "var(--quiet)" }),
      curve(majorant, { stroke: "var(--majorant)", strokeWidth: 1.5, strokeDasharray: "2 4" }),
      curve(minorant, { stroke: "var(--safe)", strokeWidth: 2 }),
      shape(
        "MultiLineString",
        scene.readings.map((trial) => [-delta, delta].map((noise) => [x(trial), y(trial) + noise])),
        { stroke: "var(--reading)", strokeOpacity: 0.35, strokeWidth: 1.2 },
      ),
      shape(
        "MultiLineString",
        proofs.flatMap((bound) => cone(bound, constraint, parameter, ends)),
        { stroke: "var(--next)", strokeWidth: 2, strokeDasharray: "7 4" },
      ),
      limitMarks(constraint, range),
      readingMarks(scene, x, y, shown),
      Plot.ruleX(scene.tripped, { x, stroke: "var(--alarm)", clip: true }),
      Plot.dot(scene.tripped.filter(shown), {
        x,
        frameAnchor: "bottom",
        dy: -7,
        symbol: "triangle",
        r: 5,
        fill: "var(--alarm)",
      }),
      scene.pending && Plot.ruleX([x(scene.pending)], { stroke: "var(--next)", strokeWidth: 1.2, clip: true }),
      witnessMark(
        proofs.filter(({ witness }) => shown(witness)),
        ({ witness }) => x(witness),
        ({ witness }) => witness.value,
      ),
      scene.pending &&
        shown(scene.pending) &&
        nextMark(
          proofs.length ? proofs : [{ bound: d3.mean(range) }],
          () => x(scene.pending),
          ({ bound }) => bound,
        ),
      tipMark(scene, x, y, shown),
    ],
    legend: [
      ["bar", "Reading ± δ"],
      safe.length > 0 && ["certified", "Certified safe"],
      ["minorant", "Minorant Φ"],
      ["majorant", "Majorant Γ"],
      ["beyond", "Beyond the limit"],
      scene.pending && ["next", "Next point"],
      proofs.length > 0 && ["cone", "Its witness's cone"],
      ...readingKeys(scene),
      scene.tripped.length > 0 && ["tripped", "Tripped"],
      noBetter.length > 0 && ["no-better", "Cannot beat the best reading"],
      noOptimum.length > 0 && ["no-optimum", "Cannot hold the optimum"],
    ],
    description:
      `${metric} against ${parameter.name}. Certified: ` +
      `${safe.map(([low, high]) => `${number(low)} to ${number(high)}`).join(", ") || "nothing"}.`,
  };
}
