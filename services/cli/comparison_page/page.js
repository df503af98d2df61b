const ARM_COLOURS = ["blue", "red", "green", "amber", "violet", "faint"].map((name) => `var(--${name})`);
const armLook = (index) => ({
  name: DATA.arms[index],
  colour: ARM_COLOURS[index] ?? `hsl(${(index * 137) % 360} 60% 50%)`,
});
const ARM_OF_RUN = new Map(DATA.arm_of_run);
const lookOfRun = (run) => armLook(DATA.arms.indexOf(ARM_OF_RUN.get(run)));
let shownAxis = DATA.x;

function tableCard({ title, headings, rows }) {
  const line = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const table = html("table", {}, html("thead", {}, line("th", headings)), html("tbody", {}, ...rows.map((row) => line("td", row))));
  return html("section", { class: "card" }, html("h2", {}, title), html("div", { class: "scrolls", tabindex: 0 }, table));
}

function showCharts() {
  const charts = DATA.charts.filter((chart) => chart.bands[shownAxis].some((points) => points.length));
  const largest = Math.max(...charts.flatMap((chart) => chart.bands[shownAxis].map((points) => points.at(-1)?.[0] ?? 0)));
  const [unit, prefix] = largest >= 1e6 ? [1e6, "millions of "] : largest >= 1e4 ? [1e3, "thousands of "] : [1, ""];
  const hosts = charts.map(() => html("div"));
  byId("charts").replaceChildren(...charts.map((chart, index) => html(
    "section", { class: chart.panel ? "card strength" : "card" },
    html("h2", {}, `${chart.title} `, html("small", {}, chart.panel ? `panel ${chart.panel}` : "")), hosts[index])));
  charts.forEach((chart, index) => {
    const series = chart.bands[shownAxis]
      .map((points, arm) => ({ ...armLook(arm), points: points.map(([x, ...rest]) => [x / unit, ...rest]) }))
      .filter((one) => one.points.length);
    const size = chart.panel ? { height: 320, yRange: [0, chart.top] } : {};
    drawChart(hosts[index], { series, xLabel: prefix + shownAxis, label: chart.title, ...size });
  });
  if (!charts.length) byId("charts").append("The curves begin with the first trained net.");
  for (const button of byId("axes").children) button.setAttribute("aria-current", button.textContent === shownAxis);
}

for (const axis of Object.keys(DATA.charts[0].bands)) {
  const button = html("button", { type: "button" }, axis);
  button.onclick = () => {
    shownAxis = axis;
    showCharts();
  };
  byId("axes").append(button);
}
byId("about").textContent = DATA.legend;
byId("findings").append(...DATA.findings.map((line) => html("p", {}, line)));
if (!DATA.findings.length) byId("findings").remove();
byId("leading-tables").append(...DATA.tables.slice(0, -1).map(tableCard));
byId("run-table").append(tableCard(DATA.tables.at(-1)));
showCharts();
addEventListener("resize", showCharts);
