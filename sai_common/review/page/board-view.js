import { drawBoard } from "sai_common/pages/board.js";
import { byId } from "sai_common/pages/elements.js";
import { hasStone, numberedLine } from "sai_common/pages/rules.js";

/**
 * @import { Candidate } from "sai_common/pages/board.js"
 * @import { Pointer } from "sai_common/pages/pointer.js"
 * @import { Findings } from "./findings.js"
 * @import { Walk } from "./walk.js"
 *
 * @typedef {object} Hints What SAI says on the board.
 * @property {string[]} [better] Its line in place of the last move.
 * @property {string} [green] That line's first move, if the board marks it.
 * @property {Candidate[]} candidates For the next move.
 * @property {number[]} [ownership]
 */

/** The value of the button that stands for the better line. A candidate's is its vertex. */
export const BETTER = "better";

/**
 * The board marks either the last move's alternative or the next move's candidates, so a click has one meaning.
 * A tried move has no such mark: it would appear under a hand that is already playing the answer.
 * @type {(walk: Walk, findings: Findings, shows: {candidates: boolean, ownership: boolean}) => Hints}
 */
export const hintsFor = ({ at, quiz }, findings, shows) => {
  if (quiz) return { candidates: [] };
  const verdict = findings.verdict(at);
  const better = verdict && !verdict.isBest ? verdict.line : undefined;
  const isMarked =
    better && !at.isTried && !shows.candidates && better[0] !== "pass" && !hasStone(at.position, better[0]);
  return {
    better,
    green: isMarked ? better[0] : undefined,
    candidates: shows.candidates ? findings.candidates(at) : [],
    ownership: shows.ownership ? findings.analysis(at, at.toMove)?.black_ownership : undefined,
  };
};

/** @type {(walk: Walk, hints: Hints, pointed: string | null) => ReturnType<typeof numberedLine> | undefined} */
export const pointedLine = ({ at }, { better, green, candidates }, pointed) => {
  if (better && at.parent && at.move && (pointed === BETTER || pointed === green)) {
    return numberedLine(at.parent.position, at.move.colour, better);
  }
  const candidate = candidates.find(({ variation }) => variation[0] === pointed);
  return candidate && numberedLine(at.position, at.toMove, candidate.variation);
};

/** @type {(walk: Walk, hints: Hints, pointer: Pointer) => void} */
export const showBoard = (walk, hints, pointer) => {
  const { size, stones, last } = walk.at.position;
  const line = pointedLine(walk, hints, pointer.line ?? pointer.vertex);
  if (line) return drawBoard(byId("board"), size, line.stones, { numbers: line.numbers, cursor: pointer.vertex });
  const ways = walk.quiz || walk.at.children.every((child) => child === walk.at.next) ? [] : walk.at.children;
  const branches = Object.fromEntries(ways.flatMap(({ move }) => (move ? [[move.move, move.colour]] : [])));
  const { green: best, candidates, ownership } = hints;
  const marks = { last: last?.move, best, candidates, ownership, branches, cursor: pointer.vertex, ghost: walk.mover };
  drawBoard(byId("board"), size, stones, marks);
};
