// The charts of one run's page.
import { axisUnit, COLOURS, scoreRange } from "sai_common/pages/cards.js";
import { DATA, percent, sigmoidPoints } from "sai_common/pages/elements.js";

/** @typedef {Record<string, any>} Entry A line of the trainer's history, or an evaluation. */
/** @typedef {{points: number[][], name?: string, dashed?: boolean}} Series */
/** @typedef {Partial<Omit<import("sai_common/pages/chart.js").Chart, "series">>} Options */
/** @typedef {Options & {title: string, note?: string, series: Series[]}} Draft */

/** @type {{status: Entry, history: Entry[], evaluations: Entry[]}} */
const { status, history, evaluations } = DATA;
const SIGMOIDS_SHOWN = 5;
const AXIS = DATA.x ?? "minutes";
const [X_UNIT, X_PREFIX] = axisUnit(history.at(-1)?.[AXIS] ?? 0);
const AS_SHARE = { yRange: [0, 1], yText: percent };

/** @param {Entry} entry */
const xOf = (entry) => entry[AXIS] / X_UNIT;

/** @type {(read: (entry: Entry) => number, name?: string) => Series} */
const overTime = (read, name) => ({
  name,
  points: history.map((entry) => [xOf(entry), read(entry)]).filter(([, y]) => y != null),
});

/** @type {(key: string, name?: string) => Series} */
const field = (key, name) => overTime((entry) => entry[key], name);

/** @param {string} key */
function rate(key) {
  const stride = Math.ceil(history.length / 20); // one generation is too short for a steady rate
  const points = history.slice(stride).map((entry, index) => {
    const earlier = history[index];
    return [xOf(entry), (entry[key] - earlier[key]) / Math.max(entry.seconds - earlier.seconds, 0.1)];
  });
  return { points };
}

/** @type {(panel: string) => Draft[]} Scores from different panels do not compare, so each has charts of its own. */
const strengthCharts = (panel) => {
  const items = evaluations.filter((item) => item.panel === panel);
  /** @type {(value: string, margin: string) => Series[]} */
  const curve = (value, margin) => {
    const known = items.filter((item) => item[value] != null);
    return [{ points: known.map((item) => [DATA.x ? xOf(item) : item.generation, item[value], item[margin]]) }];
  };
  const note = `panel ${panel}, ${items[0].games_played} games a net, 95% interval`;
  const axis = DATA.x ? { note } : { note, xLabel: "generation", xStep: 1 };
  const [series, { maximum }] = [curve("score", "margin"), items[0]];
  const scale = { yRange: scoreRange(series, maximum), note: `out of ${maximum.toFixed(2)}, on ${note}` };
  return [
    { title: "Panel score", series, ...axis, ...scale },
    { title: "Elo", series: panel === status.panel ? curve("elo", "elo_margin") : [], ...axis },
  ];
};

function sigmoidChart() {
  const known = history.filter((entry) => entry.fair_komi != null);
  const picks = Array.from({ length: SIGMOIDS_SHOWN }, (_, index) => Math.round((known.length - 1) / 3 ** index));
  const entries = [...new Set(picks)].map((index) => known[index]).filter(Boolean);
  const [centre, reach] = [entries[0]?.fair_komi ?? 0, 3 * status.board];
  const series = entries.map((entry) => ({
    name: `generation ${entry.generation}`,
    points: sigmoidPoints(entry.fair_komi, entry.beta, centre - reach, centre + reach),
  }));
  return { title: "The empty board's sigmoid", note: "Black's win rate", series, xLabel: "komi", ...AS_SHARE };
}

/** @param {string} term */
const lossChart = (term) => ({
  title: `Loss: ${term}`,
  series: [
    overTime((entry) => entry.losses[term], "training"),
    { ...overTime((entry) => entry.held_out_losses[term], "held out"), dashed: true },
  ],
});

/** @type {Draft[]} */
const drafts = [
  ...[...new Set(evaluations.map((item) => item.panel))].flatMap(strengthCharts),
  { title: "Fair komi", note: "alpha of the empty board", series: [field("fair_komi")] },
  sigmoidChart(),
  { title: "Beta", note: "of the empty board", series: [field("beta")] },
  { title: "Komi of games", series: [field("komi_mean", "mean"), field("komi_spread", "standard deviation")] },
  { title: "Game length", note: "moves", series: [field("game_length")] },
  {
    title: "Wins by colour",
    series: [field("black_win_share", "Black"), field("white_win_share", "White")],
    ...AS_SHARE,
  },
  { title: "Branch share", series: [field("branch_share")], ...AS_SHARE },
  ...Object.keys(status.losses ?? {})
    .reverse()
    .map(lossChart),
  { title: "Games a second", series: [rate("games")] },
  { title: "Playouts a second", series: [rate("nodes")] },
];

export const CHARTS = drafts
  .map((draft) => ({
    xLabel: X_PREFIX + AXIS,
    label: draft.title,
    ...draft,
    series: draft.series.filter((one) => one.points.length).map((one, place) => ({ colour: COLOURS[place], ...one })),
  }))
  .filter((chart) => chart.series.length);
