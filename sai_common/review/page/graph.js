import { drawChart, span } from "sai_common/pages/chart.js";
import { byId, setButtons } from "sai_common/pages/elements.js";

/**
 * @import { Findings } from "./findings.js"
 * @import { Walk } from "./walk.js"
 */

const WORST_MISTAKES = 5;
const WORST_BESIDE_THE_GRAPH = 3;
const HEIGHT = 150;

/** @param {Findings} findings */
const worstMistakes = ({ mistakes }) =>
  mistakes.toSorted((a, b) => b.points_lost - a.points_lost).slice(0, WORST_MISTAKES);

/**
 * The game's lead, and beside it that of the line which has left the game.
 * @type {(walk: Walk, findings: Findings, onPick: (number: number) => void) => void}
 */
export const showGraph = (walk, findings, onPick) => {
  const { review, tree } = findings;
  const game = review
    ? [review.start, ...review.moves].map(({ black_lead: lead, beta }, number) => [
        number,
        lead,
        review.band_logit / beta,
      ])
    : [];
  const branch = walk.at.isMain ? [] : walk.line.slice(walk.at.fork.depth);
  const tried = branch.flatMap((node) => {
    const standing = findings.standing(node);
    return standing ? [[node.number, standing.black_lead]] : [];
  });
  drawChart(byId("graph"), {
    series: [
      { points: game, colour: "var(--blue)" },
      { points: tried, colour: "var(--amber)", dashed: true },
    ],
    marks: worstMistakes(findings).map((move) => ({ x: move.number, y: move.black_lead, colour: "var(--red)" })),
    yRange: span(
      [-3, 3, ...[...game, ...tried].flatMap(([, lead, margin = 0]) => [lead - margin, lead + margin])],
      0.04,
    ),
    xRange: [0, Math.max(tree.game.length - 1, branch.at(-1)?.number ?? 0, 1)],
    xStep: 1,
    cursor: walk.at.number,
    height: HEIGHT,
    xLabel: "move",
    label: "Score graph",
    onPick: (picked) => onPick(Math.round(picked)),
  });
};

/** @type {(walk: Walk, findings: Findings) => void} */
export const showMistakes = ({ at, quiz }, findings) => {
  const worst = worstMistakes(findings);
  const itemOf = (/** @type {typeof worst[number]} */ move) => ({
    value: move.number,
    text: `${move.number}. ${move.colour} ${move.move} −${move.points_lost.toFixed(1)}`,
    kind: worst.includes(move) ? "worst" : "",
  });
  const list = byId("mistakes");
  setButtons(list, findings.mistakes.map(itemOf));
  setButtons(byId("worst"), worst.slice(0, WORST_BESIDE_THE_GRAPH).map(itemOf));
  const buttons = [...list.querySelectorAll("button")];
  for (const button of [...buttons, ...byId("worst").querySelectorAll("button")]) {
    button.setAttribute("aria-current", String(findings.tree.game[Number(button.value)] === (quiz ?? at)));
  }
  // It follows a change of move alone, so that a review in progress does not undo the reader's scrolling.
  const { number } = quiz ?? at.fork;
  const near = buttons.findLast((button) => Number(button.value) <= number) ?? buttons[0];
  if (!near || list.dataset.move === String(number)) return;
  list.dataset.move = String(number);
  const [top, bottom] = [near.offsetTop, near.offsetTop + near.offsetHeight];
  list.scrollTop = Math.min(Math.max(list.scrollTop, bottom - list.clientHeight), top);
};
