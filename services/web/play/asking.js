// What a game needs to know from the server.
import { opponent } from "sai_common/pages/rules.js";
import { question } from "../common/server.js";
import { isCounted, isSaisTurn, withMove, withVerdict } from "./game.js";

/**
 * @import { Candidate } from "sai_common/pages/board.js"
 * @import { Standing } from "sai_common/pages/figures.js"
 * @import { Questions } from "../common/server.js"
 * @import { Game } from "./game.js"
 *
 * @typedef {object} Count
 * @property {number} black_margin
 * @property {string} result
 * @property {number[]} black_ownership
 * @property {Record<"B" | "W", Record<string, number>>} sides
 * @property {string[]} neutral
 * @property {string[]} open
 * @property {Record<string, string[]>} left_out By the reason.
 *
 * @typedef {{analysis?: Standing & {candidates: Candidate[]}, count?: Count}} Known Of the game as it stands.
 */

/** @param {Game} game The level changes no figure, so they need not be asked for again. */
const anyLevel = ({ start, moves }) => ({ start: { ...start, level: undefined }, moves });
const replyTo = (/** @type {Game} */ { start, moves }) => question("reply", { start, moves });
const analysisOf = (/** @type {Game} */ game) => question("analysis", anyLevel(game));
const countOf = (/** @type {Game} */ game) => question("count", { ...anyLevel(game), dead: game.dead });

/** @type {(game: Game, questions: Questions) => Game} With SAI's move or its dead stones, if they have come. */
export const withAnswers = (game, questions) => {
  const reply = isSaisTurn(game) && questions.take(replyTo(game));
  if (reply) return withAnswers(withMove(game, reply.move), questions);
  const count = isCounted(game) && !game.dead && questions.answer(countOf(game));
  if (!count) return game;
  questions.remember(countOf(withVerdict({ ...game, marked: [] }, count.dead)), count);
  return withVerdict(game, count.dead);
};

/** @type {(game: Game, needsAnalysis: boolean, questions: Questions) => Known} */
export const ask = (game, needsAnalysis, questions) => {
  if (isCounted(game)) {
    questions.want([countOf(game)]);
    return { count: questions.answer(countOf(game)) };
  }
  if (isSaisTurn(game)) questions.want([replyTo(game)]);
  else questions.want(needsAnalysis || game.hasResigned ? [analysisOf(game)] : []);
  return { analysis: questions.answer(analysisOf(game)) };
};

/** @type {(game: Game, questions: Questions) => Promise<string>} */
const resultOf = async (game, questions) => {
  if (game.hasResigned) return `${opponent(game.start.colour)}+R`;
  if (!isCounted(game)) return "";
  const count = await questions.obtain(countOf(game));
  return game.dead ? count.result : resultOf(withVerdict(game, count.dead), questions);
};

/** @type {(game: Game, questions: Questions) => Promise<string>} It waits for the count of this very game. */
export const sgfOf = async (game, questions) => {
  const body = { start: game.start, moves: game.moves, result: await resultOf(game, questions) };
  return (await questions.obtain(question("sgf", body))).sgf;
};
