// Each run's sigmoid beside each board, in the #positions of the page before this one.
import { drawBoard } from "sai_common/pages/board.js";
import { card, drawAtEveryWidth } from "sai_common/pages/cards.js";
import { drawChart } from "sai_common/pages/chart.js";
import { byId, DATA, html, percent, sigmoidPoints } from "sai_common/pages/elements.js";

/** @typedef {{run: string, black_alpha: number, beta: number}} Sigmoid */
/** @typedef {{run: string, komi: number, black_win_rate: number, beta?: null}} SingleHead */
/** @typedef {{name: string, board: number, stones: string, to_move: string, komi: number | null}} Board */
/** @typedef {Board & {nets: (Sigmoid | SingleHead)[]}} Position */
/** @typedef {(run: string) => {name?: string, colour: string}} LookOfRun */

/** @type {(host: HTMLElement, position: Position, lookOfRun: LookOfRun) => void} */
const drawSigmoids = (host, { board, komi, nets }, lookOfRun) => {
  const centres = nets.map((net) => (net.beta == null ? net.komi : net.black_alpha)).concat(komi ?? []);
  const [low, high] = [Math.min(...centres) - 2 * board, Math.max(...centres) + 2 * board];
  const named = new Set();
  const series = nets.map((net) => {
    const { name, colour } = lookOfRun(net.run);
    const isNew = !named.has(name);
    named.add(name);
    const points =
      net.beta == null ? [[net.komi, net.black_win_rate]] : sigmoidPoints(net.black_alpha, net.beta, low, high);
    return { points, colour, name: isNew ? name : undefined };
  });
  drawChart(host, {
    series,
    cursor: komi ?? undefined,
    xRange: [low, high],
    yRange: [0, 1],
    yText: percent,
    height: 240,
    xLabel: "komi",
    label: "Black's win rate against komi",
  });
};

/** @param {LookOfRun} lookOfRun */
export function showPositions(lookOfRun) {
  /** @type {Position[]} */
  const positions = DATA.positions;
  const hosts = positions.map((position) => {
    const [board, host] = [html("div"), html("div", {}, "No net can judge this board.")];
    const note = `${position.to_move} to move. Black's win rate by each run's best net, without search.`;
    drawBoard(board, position.board, position.stones);
    byId("positions").append(card(position.name, note, html("div", { class: "position" }, board, host)));
    return host;
  });
  drawAtEveryWidth(() => {
    for (const [index, position] of positions.entries()) {
      if (!position.nets.length) continue;
      hosts[index].replaceChildren(); // or the old chart would hold its column open
      drawSigmoids(hosts[index], position, lookOfRun);
    }
  });
}
