// A game against SAI, and what each action makes of it. Nothing here waits, draws or changes its argument.
import { DATA } from "sai_common/pages/elements.js";
import { after, chainAt, emptyPosition, hasStone, objection, opponent } from "sai_common/pages/rules.js";

/**
 * @import { Colour, Position, Rules, Step } from "sai_common/pages/rules.js"
 *
 * @typedef {object} Start
 * @property {number} size
 * @property {Colour} colour The person's.
 * @property {string | Rules} rules
 * @property {number} [handicap]
 * @property {number} komi
 * @property {number} level
 * @property {Step[]} [steps] The line of a record from which the game goes on.
 * @property {number} [record_handicap]
 * @property {Colour} [to_move]
 *
 * @typedef {object} Ending
 * @property {boolean} [hasResigned]
 * @property {string[]} [dead] Missing until SAI has given its verdict.
 * @property {string[]} [marked] The stones that the person marked dead before that.
 * @property {boolean} [isRevised] Whether the person has changed that verdict.
 *
 * @typedef {Ending & {moves: string[]}} Undone
 * @typedef {Ending & {start: Start, moves: string[], undone?: Undone[]}} Game All that a reload keeps.
 */

/** @type {(start: Start) => Rules} */
export const rulesOf = ({ rules }) => (typeof rules === "string" ? DATA.rule_sets[rules] : rules);

/** @type {(start: Start, index: number) => Colour} Who plays that one of the game's moves. */
const colourAt = ({ to_move: given, handicap }, index) => {
  const first = given ?? (handicap ? "W" : "B");
  return index % 2 ? opponent(first) : first;
};

/** @type {WeakMap<Game, Position>} */
const positions = new WeakMap();

/** @type {(game: Game) => Position} */
export const positionOf = (game) => {
  const known = positions.get(game);
  if (known) return known;
  const { start, moves } = game;
  /** @type {string[]} */
  const handicap = start.handicap ? DATA.handicaps[start.size][start.handicap] : [];
  const steps = start.steps ?? [{ set_up: Object.fromEntries(handicap.map((vertex) => [vertex, "X"])) }];
  const played = moves.map((move, index) => ({ colour: colourAt(start, index), move }));
  const position = [...steps, ...played].reduce(after, emptyPosition(start.size));
  positions.set(game, position);
  return position;
};

/** @type {(game: Game) => boolean} */
export const isCounted = (game) => !game.hasResigned && positionOf(game).passes >= 2;
/** @type {(game: Game) => boolean} */
export const isOver = (game) => Boolean(game.hasResigned) || isCounted(game);
/** @type {(game: Game) => boolean} */
export const isOwnTurn = (game) => !isOver(game) && colourAt(game.start, game.moves.length) === game.start.colour;
/** @type {(game: Game) => boolean} */
export const isSaisTurn = (game) => !isOver(game) && !isOwnTurn(game);
/** @type {(game: Game) => number} The index of the person's last move, or -1. */
export const lastOwnMove = ({ start, moves }) =>
  moves.findLastIndex((_, index) => colourAt(start, index) === start.colour);
/** @type {(game: Game) => string[]} */
export const deadStones = (game) => (isCounted(game) && (game.dead ?? game.marked)) || [];

/** @type {(game: Game, move: string) => Game} */
export const withMove = ({ start, moves }, move) => ({ start, moves: [...moves, move] });

/** @type {(game: Game, dead: string[]) => Game} */
export const withVerdict = ({ marked = [], ...game }, dead) => ({
  ...game,
  dead: [...new Set([...dead, ...marked])].sort(),
});

/** @type {(game: Game, vertex: string) => Game | string} */
const toggleGroup = (game, vertex) => {
  const rules = rulesOf(game.start);
  if (!hasStone(positionOf(game), vertex)) return game;
  if (!rules.removes_dead_stones) return `Under ${rules.name} rules every stone counts. Undo to capture dead ones.`;
  const [group, before] = [chainAt(positionOf(game), vertex), deadStones(game)];
  const now = before.includes(vertex) ? before.filter((one) => !group.includes(one)) : [...before, ...group].sort();
  return game.dead ? { ...game, dead: now, isRevised: true } : { ...game, marked: now };
};

/** @type {(game: Game, vertex: string) => Game | string} A text says why nothing happens. */
export const pick = (game, vertex) => {
  if (isCounted(game)) return toggleGroup(game, vertex);
  if (isOver(game)) return "The game is over. Undo to play on.";
  if (!isOwnTurn(game)) return `It was SAI's turn, so ${vertex === "pass" ? "your pass" : vertex} was not played.`;
  const move = { colour: game.start.colour, move: vertex };
  return objection(positionOf(game), move, rulesOf(game.start)) || withMove(game, vertex);
};

/** @type {(game: Game) => Game} */
export const resign = (game) => (isOver(game) ? game : { ...game, hasResigned: true });

/** @type {(game: Game) => boolean} */
export const canUndo = (game) => Boolean(game.hasResigned) || lastOwnMove(game) >= 0;

/** @type {(game: Game) => Game} It takes back a resignation, or the person's last move with SAI's answer. */
export const undo = (game) => {
  if (!canUndo(game)) return game;
  const { start, moves, undone = [], ...ending } = game;
  if (game.hasResigned && undone.length) return { start, moves, undone }; // Redo still brings the moves back
  const kept = game.hasResigned ? moves.length : lastOwnMove(game);
  return { start, moves: moves.slice(0, kept), undone: [...undone, { ...ending, moves: moves.slice(kept) }] };
};

/** @type {(game: Game) => Game} */
export const redo = (game) => {
  const { start, moves, undone = [] } = game;
  const last = undone.at(-1);
  return last ? { ...last, start, moves: [...moves, ...last.moves], undone: undone.slice(0, -1) } : game;
};

/** @type {(game: Game, level: number) => Game} */
export const withLevel = (game, level) => ({ ...game, start: { ...game.start, level } });

/** @type {(game: Game) => boolean} Whether it is worth keeping. */
export const hasOwnMoves = (game) => lastOwnMove(game) >= 0 || Boolean(game.undone?.some(({ moves }) => moves.length));

/** @type {(stored: any) => boolean} */
export const isUsable = (stored) => {
  try {
    return Boolean(positionOf(stored) && rulesOf(stored.start) && DATA.levels[stored.start.level]);
  } catch {
    return false;
  }
};
