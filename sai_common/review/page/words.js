import { COLOUR_NAMES } from "sai_common/pages/rules.js";

/**
 * @import { Hints } from "./board-view.js"
 * @import { Findings, Verdict } from "./findings.js"
 * @import { TreeNode } from "./tree.js"
 * @import { Walk } from "./walk.js"
 */

const NOTHING_LOST = 0.5;

/** @param {TreeNode} node */
export function moveTitle({ move, number, parent, isMain, isTried }) {
  if (!move) return parent && number ? `Stones set up after move ${number}` : "Start";
  const kind = isMain ? "Move" : isTried ? "Tried move" : "Variation, move";
  return `${kind} ${number}: ${COLOUR_NAMES[move.colour]} ${move.move === "pass" ? "passes" : move.move}`;
}

/** @param {Verdict} verdict */
export function verdictText({ lost, isBest }) {
  if (isBest) return "The best move.";
  return lost < NOTHING_LOST ? "About as good as the best." : `Loses ${lost.toFixed(1)} points.`;
}

/**
 * @param {Walk} walk
 * @param {Findings} findings
 * @param {{unknown: string, hints: Hints}} page `unknown` stands for a missing verdict.
 */
function onTheMove({ at, quiz, mover }, findings, { unknown, hints }) {
  const verdict = findings.verdict(at);
  const lost = quiz && findings.verdict(quiz)?.lost.toFixed(1);
  const inTheGame = lost ? ` The game's ${quiz?.move?.move} lost ${lost}.` : "";
  if (quiz && at === quiz.parent) return `Find a better move for ${COLOUR_NAMES[mover]}.${inTheGame}`;
  if (!at.move)
    return `${COLOUR_NAMES[mover]} to play.${at.next ? " Step with the arrow keys, the buttons or the graph." : ""}`;
  if (at.problem) return `This line cannot be played. ${at.problem}.`;
  if (!verdict) return unknown;
  if (at === quiz) return `That is the game's own move. ${verdictText(verdict)}`;
  if (quiz) return verdictText(verdict) + (at.parent === quiz.parent ? inTheGame : "");
  if (verdict.isBest) return verdictText(verdict);
  const choice = verdict.line[0] === "pass" ? "a pass" : verdict.line[0];
  return `${verdictText(verdict)} SAI's choice was ${choice}${hints.green ? ", in green" : ""}.`;
}

/** @type {typeof onTheMove} */
export const advice = (walk, findings, page) =>
  onTheMove(walk, findings, page) +
  (page.hints.candidates.length ? ` In blue: what ${COLOUR_NAMES[walk.mover]} could play now.` : "");

/**
 * @param {Findings} findings
 * @param {"whole" | "running" | "waiting" | "stopped"} progress
 */
export function progressText({ tree, review, mistakes, mistakePoints }, progress) {
  const length = tree.game.length - 1;
  const soFar = `${review?.moves.length ?? 0} of ${length} moves`;
  if (progress === "running") return `Reviewing: ${soFar} so far…`;
  if (progress === "waiting") return `Reviewed ${soFar}. It goes on when SAI is back.`;
  if (progress === "stopped") return `The review stopped after ${soFar}.`;
  if (review?.turn) return `Only the position after move ${review.turn} was reviewed.`;
  if (!length) return "The record has no moves.";
  const count = mistakes.length ? `${mistakes.length} of ${length} moves` : "No move";
  return `${count} lost ${mistakePoints} points or more.`;
}
