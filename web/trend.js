// A reading over plant time, from when its view was opened.

import { h, show } from "./dom.js";

/** @import {Clock, Reading} from "./api.js" */
/** @typedef {{reading: Reading, clock: Clock}} Sample */

const [KEPT, HEIGHT] = [900, 120];
const Plot = /** @type {typeof import("uplot")} */ (Reflect.get(window, "uPlot"));

/** @type {(first: Sample) => [HTMLElement, (sample: Sample) => void]} */
export function trend({ reading: { name } }) {
  const [value, canvas, accent, soft] = [
    h("strong"),
    h("div"),
    h("a"),
    h("span", "soft grow", name.replaceAll("_", " ")),
  ];
  const element = h("section", "panel", h("div", "row", soft, accent, value), canvas);
  /** @type {[number[], number[]]} */
  let data = [[], []];
  accent.href = "#";
  accent.hidden = true;
  /** @type {import("uplot").Axis} */
  const axis = {
    stroke: () => getComputedStyle(soft).color,
    grid: { stroke: "#8883", width: 1 },
    ticks: { show: false },
  };
  const plot = new Plot(
    {
      width: 300,
      height: HEIGHT,
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false, range: (_, first, last) => [Math.min(first, last - 60), last] } },
      axes: [
        {
          ...axis,
          size: 24,
          space: 70,
          values: (_, times) => times.map((time) => new Date(1000 * time).toISOString().slice(11, 19)),
        },
        { ...axis, size: 64, space: 20, values: (_, values) => values.map(show) },
      ],
      series: [{}, { stroke: () => getComputedStyle(accent).color, width: 2, points: { show: false } }],
    },
    data,
    canvas,
  );
  return [
    element,
    ({ reading, clock }) => {
      value.textContent = `${show(reading.value)} ${reading.unit}`;
      canvas.hidden = typeof reading.value === "string";
      const time = Date.parse(`${clock.time}Z`) / 1000;
      // The clock may stand still, or be reset.
      const end = data[0].filter((earlier) => earlier < time).length;
      const start = Math.max(0, end - KEPT);
      data = [
        [...data[0].slice(start, end), time],
        [...data[1].slice(start, end), Number(reading.value)],
      ];
      if (canvas.clientWidth && canvas.clientWidth !== plot.width)
        plot.setSize({ width: canvas.clientWidth, height: HEIGHT });
      plot.setData(data);
    },
  ];
}
