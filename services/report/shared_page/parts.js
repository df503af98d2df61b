// What the reports' pages share: charts, tables and positions, as Python describes them.
import { drawBoard } from "sai_common/pages/board.js";
import { drawChart } from "sai_common/pages/chart.js";
import { byId, DATA, html, percent } from "sai_common/pages/elements.js";

/** @typedef {{title: string, headings: string[], rows: string[][]}} Table */
/** @typedef {{points: number[][], measured: number[][], colour: number, name?: string, dashed: boolean}} Series */
/** @typedef {{x: number, text: string, colour: number | null}} Event */
/** @typedef {{title: string, note: string, x_label: string, is_share: boolean, panel: string | null}} Labels */
/** @typedef {Labels & {series: Series[], events: Event[], x_range?: number[], y_range?: number[]}} Chart */

const COLOURS = ["blue", "red", "green", "amber", "violet", "faint"].map((name) => `var(--${name})`);

/** @type {(place: number | null) => string} */
const colourAt = (place) => (place == null ? "var(--ink)" : (COLOURS[place] ?? `hsl(${(place * 137) % 360} 60% 50%)`));

/** @type {(title: string, note: string, ...content: Node[]) => HTMLElement} */
export const card = (title, note, ...content) =>
  html("section", { class: "card" }, html("h2", {}, `${title} `, html("small", {}, note)), ...content);

/** @type {(draw: () => void) => void} A chart has the width that its host had when it was drawn. */
export const drawAtEveryWidth = (draw) => {
  draw();
  addEventListener("resize", draw);
};

/** @type {(host: HTMLElement, chart: Chart, height?: number) => void} */
const draw = (host, chart, height) =>
  drawChart(host, {
    series: chart.series.filter((one) => one.points.length).map((one) => ({ ...one, colour: colourAt(one.colour) })),
    events: chart.events.map((event) => ({ ...event, colour: colourAt(event.colour) })),
    xRange: chart.x_range,
    yRange: chart.is_share ? [0, 1] : chart.y_range,
    yText: chart.is_share ? percent : String,
    xLabel: chart.x_label,
    label: chart.title,
    height,
  });

/** @param {Chart[]} charts */
export function showCharts(charts) {
  const hosts = charts.map(() => html("div"));
  const cards = charts.map((chart, index) => {
    const made = card(chart.title, chart.note, hosts[index]);
    made.classList.toggle("strength", Boolean(chart.panel));
    return made;
  });
  byId("charts").replaceChildren(...(cards.length ? cards : ["The curves begin with the first trained net."]));
  for (const [index, chart] of charts.entries()) draw(hosts[index], chart, chart.panel ? 320 : undefined);
}

/** @param {Table} table */
export function tableCard({ title, headings, rows }) {
  /** @type {(tag: string, cells: string[]) => HTMLElement} */
  const line = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const body = html("tbody", {}, ...rows.map((row) => line("td", row)));
  const table = html("table", {}, html("thead", {}, line("th", headings)), body);
  return card(title, "", html("div", { class: "scrolls", tabindex: 0 }, table));
}

export function showPositions() {
  /** @type {{board: number, stones: string, chart: Chart}[]} */
  const positions = DATA.positions;
  const hosts = positions.map(({ board: size, stones, chart }) => {
    const [board, host] = [html("div"), html("div", {}, "No net can judge this board.")];
    drawBoard(board, size, stones);
    byId("positions").append(card(chart.title, chart.note, html("div", { class: "position" }, board, host)));
    return host;
  });
  drawAtEveryWidth(() => {
    for (const [index, { chart }] of positions.entries()) {
      if (!chart.series.length) continue;
      hosts[index].replaceChildren(); // or the old chart would hold its column open
      draw(hosts[index], chart, 240);
    }
  });
}
