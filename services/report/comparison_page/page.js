import { axisUnit, COLOURS, card, drawAtEveryWidth, NO_CURVES, scoreRange } from "sai_common/pages/cards.js";
import { drawChart } from "sai_common/pages/chart.js";
import { byId, DATA, html } from "sai_common/pages/elements.js";
import { showPositions } from "../positions_page/positions.js";

/** @typedef {{title: string, headings: string[], rows: string[][]}} Table */
/** @typedef {{title: string, panel?: string, top: number, bands: Record<string, number[][][]>}} Chart By axis, then arm. */

/** @type {{arms: string[], charts: Chart[], tables: Table[], findings: string[]}} */
const { arms, charts, tables, findings } = DATA;
const armOfRun = new Map(DATA.arm_of_run);
let shownAxis = DATA.x;

/** @param {number} index */
const armLook = (index) => ({ name: arms[index], colour: COLOURS[index] ?? `hsl(${(index * 137) % 360} 60% 50%)` });

/** @param {Table} table */
function tableCard({ title, headings, rows }) {
  /** @type {(tag: string, cells: string[]) => HTMLElement} */
  const line = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const body = html("tbody", {}, ...rows.map((row) => line("td", row)));
  const table = html("table", {}, html("thead", {}, line("th", headings)), body);
  return card(title, "", html("div", { class: "scrolls", tabindex: 0 }, table));
}

function showCharts() {
  const shown = charts.filter((chart) => chart.bands[shownAxis].some((points) => points.length));
  const ends = shown.flatMap((chart) => chart.bands[shownAxis].map((points) => points.at(-1)?.[0] ?? 0));
  const [unit, prefix] = axisUnit(Math.max(...ends));
  const hosts = shown.map(() => html("div"));
  const cards = shown.map(({ title, panel, top }, index) => {
    const made = card(title, panel ? `out of ${top.toFixed(2)}, on panel ${panel}` : "", hosts[index]);
    made.classList.toggle("strength", Boolean(panel));
    return made;
  });
  byId("charts").replaceChildren(...(cards.length ? cards : [NO_CURVES]));
  shown.forEach((chart, index) => {
    const series = chart.bands[shownAxis]
      .map((points, arm) => ({ ...armLook(arm), points: points.map(([x, ...rest]) => [x / unit, ...rest]) }))
      .filter((one) => one.points.length);
    const size = chart.panel ? { height: 320, yRange: scoreRange(series, chart.top) } : {};
    drawChart(hosts[index], { series, xLabel: prefix + shownAxis, label: chart.title, ...size });
  });
  for (const button of byId("axes").children) {
    button.setAttribute("aria-current", String(button.textContent === shownAxis));
  }
}

for (const axis of Object.keys(charts[0].bands)) {
  const button = html("button", { type: "button" }, axis);
  button.onclick = () => {
    shownAxis = axis;
    showCharts();
  };
  byId("axes").append(button);
}
byId("about").textContent = DATA.legend;
byId("findings").append(...findings.map((line) => html("p", {}, line)));
if (!findings.length) byId("findings").remove();
byId("leading-tables").append(...tables.slice(0, -1).map(tableCard));
byId("run-table").append(...tables.slice(-1).map(tableCard));
drawAtEveryWidth(showCharts);
showPositions((run) => armLook(arms.indexOf(armOfRun.get(run))));
