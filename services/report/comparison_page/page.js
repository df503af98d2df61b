import { byId, DATA, html } from "sai_common/pages/elements.js";
import { drawAtEveryWidth, showCharts, showPositions, tableCard } from "../shared_page/parts.js";

/** @type {{tables: import("../shared_page/parts.js").Table[], findings: string[]}} */
const { tables, findings } = DATA;
const LAST_TABLES = 2; // the runs and their makers follow the charts
let shownAxis = DATA.x;

function showAxis() {
  showCharts(DATA.charts[shownAxis]);
  for (const button of byId("axes").children) {
    button.setAttribute("aria-current", String(button.textContent === shownAxis));
  }
}

for (const axis of Object.keys(DATA.charts)) {
  const button = html("button", { type: "button" }, axis);
  button.onclick = () => {
    shownAxis = axis;
    showAxis();
  };
  byId("axes").append(button);
}
byId("about").textContent = DATA.legend;
byId("findings").append(...findings.map((line) => html("p", {}, line)));
if (!findings.length) byId("findings").remove();
byId("leading-tables").append(...tables.slice(0, -LAST_TABLES).map(tableCard));
byId("run-tables").append(...tables.slice(-LAST_TABLES).map(tableCard));
drawAtEveryWidth(showAxis);
showPositions();
