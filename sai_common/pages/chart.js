const CHART_MARGIN = { left: 46, right: 12, top: 8, bottom: 36 };

function ticks([low, high], wanted, smallestStep = 0) {
  const rough = Math.max((high - low) / wanted, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

function span(values, padding) {
  const low = Math.min(...values), high = Math.max(...values);
  const room = high > low ? padding * (high - low) : 1;
  return [low - room, high + room];
}

/**
 * Draw into `host` at its present width. A series is {points: [[x, y, margin?]], colour, name?, dashed?};
 * a mark is {x, y, colour}; `cursor` is an x to highlight; `onPick` gets the x of a click or drag.
 */
function drawChart(host, options) {
  const { series, marks = [], cursor, onPick, height = 190, xLabel, yText = String, label } = options;
  const width = Math.max(host.clientWidth, 200), { left, right, top, bottom } = CHART_MARGIN;
  const all = series.flatMap((one) => one.points);
  const xRange = options.xRange ?? span(all.map(([x]) => x), 0);
  const yRange = options.yRange ?? span(all.flatMap(([, y, margin = 0]) => [y - margin, y + margin]), 0.06);
  const across = (x) => left + ((x - xRange[0]) / (xRange[1] - xRange[0])) * (width - left - right);
  const down = (y) => {
    const share = Math.min(1, Math.max(0, (yRange[1] - y) / (yRange[1] - yRange[0])));
    return top + share * (height - top - bottom);
  };
  const path = (points) => points.map(([x, y]) => `${across(x).toFixed(1)},${down(y).toFixed(1)}`).join(" ");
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
  for (const { points, colour, dashed } of series) {
    const edge = (side) => points.map(([x, y, margin = 0]) => [x, y + side * margin]);
    picture.append(
      svg("polygon", { points: path([...edge(1), ...edge(-1).reverse()]), fill: colour, class: "band" }),
      svg("polyline", { points: path(points), stroke: colour, class: dashed ? "curve dashed" : "curve" }),
    );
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
    .map((one) => html("span", {}, html("i", { style: `background:${one.colour}` }), one.name));
  host.replaceChildren(picture, html("div", { class: "legend" }, ...legend));

  host.onpointerdown = host.onpointermove = (event) => {
    if (!onPick || event.buttons !== 1) return;
    const share = (event.clientX - host.getBoundingClientRect().left - left) / (width - left - right);
    onPick(xRange[0] + share * (xRange[1] - xRange[0]));
  };
}

/** Black's win rate against komi, marked at `komi`. `alpha` is without komi. */
function drawKomiCurve(host, { alpha, beta, komi, range, height, onPick }) {
  drawChart(host, {
    series: [{ points: sigmoidPoints(alpha, beta, ...range), colour: "var(--violet)" }],
    marks: [{ x: komi, y: sigmoid(beta * (alpha - komi)), colour: "var(--violet)" }],
    cursor: komi, yRange: [0, 1], yText: percent, xLabel: "komi", height, label: "Win rate against komi", onPick,
  });
}
