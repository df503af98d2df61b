const { status: STATUS, history: HISTORY, evaluations: EVALUATIONS } = DATA;
const COLOURS = ["blue", "red", "green", "amber", "violet"].map((name) => `var(--${name})`);
const SIGMOIDS_SHOWN = 5;
const AXIS = DATA.x ?? "minutes", LAST_X = HISTORY.at(-1)?.[AXIS] ?? 0;
const [X_UNIT, X_PREFIX] = LAST_X >= 1e6 ? [1e6, "millions of "] : LAST_X >= 1e4 ? [1e3, "thousands of "] : [1, ""];
const xOf = (entry) => entry[AXIS] / X_UNIT;
const lookOfRun = () => ({ colour: COLOURS[0] });

const overTime = (name, read, extra = {}) => ({
  name, points: HISTORY.map((entry) => [xOf(entry), read(entry)]).filter(([, y]) => y != null), ...extra,
});
const field = (key, name) => overTime(name, (entry) => entry[key]);

function rate(key) {
  const stride = Math.ceil(HISTORY.length / 20); // one generation is too short for a steady rate
  const points = HISTORY.slice(stride).map((entry, index) => {
    const earlier = HISTORY[index];
    return [xOf(entry), (entry[key] - earlier[key]) / Math.max(entry.seconds - earlier.seconds, 0.1)];
  });
  return { points };
}

/** Scores from different panels do not compare, so each panel has charts of its own. */
function strengthCharts() {
  return [...new Set(EVALUATIONS.map((item) => item.panel))].flatMap((panel) => {
    const items = EVALUATIONS.filter((item) => item.panel === panel);
    const curve = (value, margin) => [
      { points: items.filter((item) => item[value] != null).map((item) => [DATA.x ? xOf(item) : item.generation, item[value], item[margin]]) },
    ];
    const note = `panel ${panel}, ${items[0].games_played} games a net, 95% interval`;
    const axis = DATA.x ? { note } : { note, xLabel: "generation", xStep: 1 };
    return [
      { title: "Panel score", series: curve("score", "margin"), yRange: [0, items[0].maximum], ...axis },
      { title: "Elo", series: panel === STATUS.panel ? curve("elo", "elo_margin") : [], ...axis },
    ];
  });
}

function sigmoidChart() {
  const known = HISTORY.filter((entry) => entry.fair_komi != null);
  const picks = Array.from({ length: SIGMOIDS_SHOWN }, (_, index) => Math.round((known.length - 1) / 3 ** index));
  const entries = [...new Set(picks)].map((index) => known[index]).filter(Boolean);
  const centre = entries[0]?.fair_komi ?? 0, reach = 3 * STATUS.board;
  const series = entries.map((entry) => ({
    name: `generation ${entry.generation}`,
    points: sigmoidPoints(entry.fair_komi, entry.beta, centre - reach, centre + reach),
  }));
  return { title: "The empty board's sigmoid", note: "Black's win rate", series, xLabel: "komi", yRange: [0, 1], yText: percent };
}

function lossCharts() {
  return Object.keys(STATUS.losses ?? {}).reverse().map((term) => ({
    title: `Loss: ${term}`,
    series: [
      overTime("training", (entry) => entry.losses[term]),
      overTime("held out", (entry) => entry.held_out_losses[term], { dashed: true }),
    ],
  }));
}

const CHARTS = [
  ...strengthCharts(),
  { title: "Fair komi", note: "alpha of the empty board", series: [field("fair_komi")] },
  sigmoidChart(),
  { title: "Beta", note: "of the empty board", series: [field("beta")] },
  { title: "Komi of games", series: [field("komi_mean", "mean"), field("komi_spread", "standard deviation")] },
  { title: "Game length", note: "moves", series: [field("game_length")] },
  { title: "Wins by colour", series: [field("black_win_share", "Black"), field("white_win_share", "White")], yRange: [0, 1], yText: percent },
  { title: "Branch share", series: [field("branch_share")], yRange: [0, 1], yText: percent },
  ...lossCharts(),
  { title: "Games a second", series: [rate("games")] },
  { title: "Playouts a second", series: [rate("nodes")] },
]
  .map((chart) => ({ ...chart, series: chart.series.filter((one) => one.points.length) }))
  .filter((chart) => chart.series.length);

function showCharts() {
  const hosts = CHARTS.map(() => html("div"));
  byId("charts").replaceChildren(...CHARTS.map((chart, index) =>
    html("section", { class: "card" }, html("h2", {}, `${chart.title} `, html("small", {}, chart.note ?? "")), hosts[index])));
  CHARTS.forEach((chart, index) => {
    const series = chart.series.map((one, place) => ({ colour: COLOURS[place], ...one }));
    drawChart(hosts[index], { xLabel: X_PREFIX + AXIS, label: chart.title, ...chart, series });
  });
  if (!CHARTS.length) byId("charts").append("The curves begin with the first trained net.");
}

function gameCard(game) {
  const board = html("div"), reading = html("output");
  const slider = html("input", { type: "range", min: 0, max: game.moves.length, value: game.moves.length, "aria-label": "Move" });
  slider.oninput = () => {
    const number = Number(slider.value), last = game.moves[number - 1];
    drawBoard(board, STATUS.board, game.positions[number], { last });
    reading.textContent = last ? `${number}. ${last}` : "start";
  };
  slider.oninput();
  const heading = html("h2", {}, `${game.result} `, html("small", {}, `komi ${game.komi}, generation ${game.generation}`));
  return html("section", { class: "card" }, heading, board, html("div", { class: "controls" }, slider, reading));
}

function showFigures() {
  byId("heading").textContent = `${STATUS.board}×${STATUS.board} training run ${STATUS.run}`;
  const panel = STATUS.panel_is_own ? "its panel was formed from its own early nets" : "";
  const state = STATUS.finished ? "finished" : STATUS.live ? "running" : "stopped";
  byId("about").textContent = [`${STATUS.preset} preset`, state, panel].filter(Boolean).join(" · ");
  const figures = {
    Games: STATUS.games.toLocaleString("en"),
    Positions: STATUS.positions.toLocaleString("en"),
    Generation: STATUS.generation,
    Net: STATUS.net_size,
    "Fair komi": STATUS.fair_komi?.toFixed(1),
    "Panel score": STATUS.panel_score == null ? null : `${STATUS.panel_score.toFixed(2)} ± ${STATUS.panel_margin.toFixed(2)}`,
  };
  for (const [name, value] of Object.entries(figures)) {
    byId("figures").append(html("div", {}, html("dt", {}, name), html("dd", {}, String(value ?? "–"))));
  }
}

function showSettings() {
  const lines = DATA.changed.map(([name, value, usual]) =>
    html("div", {}, `${name} = ${value} `, html("span", { class: "faint" }, `(preset: ${usual})`)));
  byId("settings").append(lines.length ? html("div", { style: "columns: 320px" }, ...lines) : "All are the preset's.");
}

showFigures();
showSettings();
showCharts();
byId("games").append(...DATA.games.map(gameCard));
addEventListener("resize", showCharts);
