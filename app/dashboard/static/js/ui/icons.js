import { html } from "./html.js";

const PATHS = {
  alert: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.1",
  check: "m3 8.5 3.2 3.2L13 4.8",
  circle: "M8 2.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11z",
  clock: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM8 5v3.2l2 1.3",
  cross: "m4 4 8 8M12 4l-8 8",
  down: "m4 6 4 4 4-4",
  expand: "M2 8h12M5 5 2 8l3 3M11 5l3 3-3 3",
  minus: "M3 8h10",
  page: "M4 2h5.5L12.5 5v9H4zM6.2 8h4M6.2 10.8h4",
  pause: "M5.5 3.5v9M10.5 3.5v9",
  peak: "m2 12 4-5 3 3 5-6.5M10.5 3.5H14V7",
  play: "M5 3v10l8-5z",
  plus: "M3 8h10M8 3v10",
  shield: "M8 1.8 3 3.6v4.2c0 3 2 5.2 5 6.4 3-1.2 5-3.4 5-6.4V3.6zM5.8 8l1.6 1.6 2.9-3",
  slash: "M8 2.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM4.2 11.8l7.6-7.6",
  star: "m8 2 1.8 3.9 4.2.5-3.1 2.9.8 4.2L8 11.4l-3.7 2.1.8-4.2L2 6.4l4.2-.5z",
  upload: "M8 10.5v-8M5 5.5l3-3 3 3M2.5 10.5v3h11v-3",
};

export const Icon = ({ name }) =>
  html`<svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d=${PATHS[name]} /></svg>`;
