import { html, percent, sigmoid, sigmoidPoints, svg } from "./elements.js";

/**
 * @typedef {object} Series
 * @property {number[][]} points Each is [x, y, margin?]. The margins make a band.
 * @property {number[][]} [measured] Dots, with their margins as whiskers.
 * @property {string} colour
 * @property {string} [name]
 * @property {boolean} [dashed]
 *
 * @typedef {object} Chart
 * @property {Series[]} series
 * @property {{x: number, text: string, colour: string}[]} [events] Upright lines.
 * @property {{x: number, y: number, colour: string}[]} [marks]
 * @property {number} [cursor] An x to highlight.
 * @property {(x: number) => void} [onPick] Gets the x of a click or drag.
 * @property {number} [height]
 * @property {number[]} [xRange]
 * @property {number[]} [yRange]
 * @property {number} [xStep] The least between two ticks.
 * @property {(y: number) => string} [yText]
 * @property {string} xLabel
 * @property {string} label
 */

export const CHART_MARGIN = { left: 46, right: 12, top: 8, bottom: 36 };
const DRAG_PIXELS = 12;

/** @type {WeakMap<HTMLElement, {x: number, y: number, isDrag: boolean}>} A press outlives the redraws that it causes. */
const presses = new WeakMap();

/**
 * @param {number[]} range
 * @param {number} wanted
 */
export function ticks([low, high], wanted, smallestStep = 0) {
  const rough = Math.max((high - low) / wanted, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

/**
 * @param {number[]} values
 * @param {number} padding
 */
export function span(values, padding) {
  const low = Math.min(...values),
    high = Math.max(...values);
  const room = high > low ? padding * (high - low) : 1;
  return [low - room, high + room];
}

/**
 * A finger picks by a tap or a drag sideways. Up and down, it scrolls the page.
 * @param {HTMLElement} host
 * @param {(event: PointerEvent) => void} pick
 */
function takePicks(host, pick) {
  host.classList.add("pickable");
  host.onpointerdown = (event) => {
    if (event.button) return;
    const isDrag = event.pointerType === "mouse";
    presses.set(host, { x: event.clientX, y: event.clientY, isDrag });
    if (isDrag) pick(event);
  };
  host.onpointermove = (event) => {
    const press = presses.get(host);
    if (!press || event.buttons !== 1) return;
    const sideways = Math.abs(event.clientX - press.x);
    press.isDrag ||= sideways > Math.max(DRAG_PIXELS, 2 * Math.abs(event.clientY - press.y));
    if (press.isDrag) pick(event);
  };
  host.onpointerup = (event) => {
    const press = presses.get(host);
    presses.delete(host);
    if (press && !press.isDrag && Math.abs(event.clientY - press.y) < DRAG_PIXELS) pick(event);
  };
  host.onpointercancel = host.onpointerleave = () => presses.delete(host);
}

/**
 * Draw into `host` at its present width.
 * @param {HTMLElement} host
 * @param {Chart} options
 */
export function drawChart(host, options) {
  const { series, marks = [], events = [], cursor, onPick, height = 190, xLabel, yText = String, label } = options;
  const width = Math.max(host.clientWidth, 200),
    { left, right, top, bottom } = CHART_MARGIN;
  const all = series.flatMap((one) => [...one.points, ...(one.measured ?? [])]);
  const xRange = options.xRange ?? span([...all.map(([x]) => x), ...events.map(({ x }) => x)], 0);
  const yRange =
    options.yRange ??
    span(
      all.flatMap(([, y, margin = 0]) => [y - margin, y + margin]),
      0.06,
    );
  const across = (/** @type {number} */ x) =>
    left + ((x - xRange[0]) / (xRange[1] - xRange[0])) * (width - left - right);
  const down = (/** @type {number} */ y) => {
    const share = Math.min(1, Math.max(0, (yRange[1] - y) / (yRange[1] - yRange[0])));
    return top + share * (height - top - bottom);
  };
  const path = (/** @type {number[][]} */ points) =>
    points.map(([x, y]) => `${across(x).toFixed(1)},${down(y).toFixed(1)}`).join(" ");
  const picture = svg("svg", { width, height, role: "img", "aria-label": label, class: "chart" });

  for (const y of ticks(yRange, 5)) {
    picture.append(
      svg("line", { x1: left, x2: width - right, y1: down(y), y2: down(y), class: y ? "grid" : "axis" }),
      svg("text", { x: left - 6, y: down(y) + 4, "text-anchor": "end" }, yText(y)),
    );
  }
  for (const x of ticks(xRange, width / 70, options.xStep)) {
    picture.append(svg("text", { x: across(x), y: height - bottom + 16, "text-anchor": "middle" }, String(x)));
  }
  picture.append(svg("text", { x: (left + width - right) / 2, y: height - 3, "text-anchor": "middle" }, xLabel));
  for (const { points, measured = [], colour, dashed } of series) {
    const edge = (/** @type {number} */ side) => points.map(([x, y, margin = 0]) => [x, y + side * margin]);
    picture.append(
      svg("polygon", { points: path([...edge(1), ...edge(-1).reverse()]), fill: colour, class: "band" }),
      svg("polyline", { points: path(points), stroke: colour, class: dashed ? "curve dashed" : "curve" }),
    );
    for (const [x, y, margin] of measured) {
      const whisker = { x1: across(x), x2: across(x), y1: down(y - margin), y2: down(y + margin) };
      picture.append(
        svg("line", { ...whisker, stroke: colour, class: "whisker" }),
        svg("circle", { cx: across(x), cy: down(y), r: 2.5, fill: colour }),
      );
    }
  }
  for (const { x, colour } of events) {
    const ends = { x1: across(x), x2: across(x), y1: top, y2: height - bottom };
    picture.append(svg("line", { ...ends, stroke: colour, class: "event" }));
  }
  if (cursor !== undefined) {
    const x = across(cursor);
    picture.append(svg("line", { x1: x, x2: x, y1: top, y2: height - bottom, class: "cursor" }));
  }
  const lonePoints = series.filter((one) => one.points.length === 1);
  for (const { x, y, colour } of [...lonePoints.map(({ points: [[x, y]], colour }) => ({ x, y, colour })), ...marks]) {
    picture.append(svg("circle", { cx: across(x), cy: down(y), r: 4.5, fill: colour, class: "mark" }));
  }
  const legend = series
    .filter((one) => one.name)
    .map((one) => html("span", {}, html("i", { style: `background:${one.colour}` }), one.name ?? ""));
  for (const { text, colour } of events) {
    legend.push(html("span", {}, html("i", { class: "event", style: `border-color:${colour}` }), text));
  }
  host.replaceChildren(picture, html("div", { class: "legend" }, ...legend));

  if (!onPick) return;
  takePicks(host, (event) => {
    const share = (event.clientX - host.getBoundingClientRect().left - left) / (width - left - right);
    onPick(xRange[0] + share * (xRange[1] - xRange[0]));
  });
}

/**
 * Black's win rate against komi, marked at `komi`. `alpha` is without komi.
 * @param {HTMLElement} host
 * @param {{alpha: number, beta: number, komi: number, range: number[]} & Pick<Chart, "height" | "onPick">} curve
 */
export function drawKomiCurve(host, { alpha, beta, komi, range, height, onPick }) {
  drawChart(host, {
    series: [{ points: sigmoidPoints(alpha, beta, range[0], range[1]), colour: "var(--violet)" }],
    marks: [{ x: komi, y: sigmoid(beta * (alpha - komi)), colour: "var(--violet)" }],
    cursor: komi,
    yRange: [0, 1],
    yText: percent,
    xLabel: "komi",
    height,
    label: "Win rate against komi",
    onPick,
  });
}
