// The rules of go/board.py, so that a stone appears without a word from the server. A test holds the two together.
import { pointOf, vertexOf } from "./vertices.js";

/**
 * @typedef {"B" | "W"} Colour
 * @typedef {{colour: Colour, move: string}} Move
 * @typedef {Move | {set_up: Record<string, string>}} Step
 * @typedef {{name: string, ko?: string, allows_suicide?: boolean, removes_dead_stones?: boolean}} Rules
 *
 * @typedef {object} Position It never changes.
 * @property {number} size
 * @property {string} stones ".", "X" or "O" for each point from the top left.
 * @property {Record<Colour, number>} prisoners The stones that each player has taken.
 * @property {number} passes
 * @property {number} moveNumber
 * @property {Move | null} last
 * @property {Position | null} before
 */

export const COLOUR_NAMES = { B: "Black", W: "White" };
export const STONES = { B: "X", W: "O" };

/** @type {(colour: Colour) => Colour} */
export const opponent = (colour) => (colour === "B" ? "W" : "B");

/** @type {(size: number) => Position} */
export const emptyPosition = (size) => {
  const stones = ".".repeat(size * size);
  return { size, stones, prisoners: { B: 0, W: 0 }, passes: 0, moveNumber: 0, last: null, before: null };
};

/** @type {(position: Position, vertex: string) => boolean} */
export const hasStone = ({ stones, size }, vertex) => (stones[pointOf(vertex, size)] ?? ".") !== ".";

/** @type {(point: number, size: number) => number[]} */
const neighbours = (point, size) => {
  const column = point % size;
  const around = [point - size, point + size, column ? point - 1 : -1, column < size - 1 ? point + 1 : -1];
  return around.filter((near) => near >= 0 && near < size * size);
};

/** @type {(stones: ArrayLike<string>, start: number, size: number) => number[]} */
const chain = (stones, start, size) => {
  const found = new Set([start]);
  for (const point of found) {
    for (const near of neighbours(point, size)) if (stones[near] === stones[start]) found.add(near);
  }
  return [...found];
};

/** @type {(position: Position, vertex: string) => string[]} */
export const chainAt = ({ stones, size }, vertex) =>
  chain(stones, pointOf(vertex, size), size).map((point) => vertexOf(point, size));

/** @type {(stones: string[], start: number, size: number) => number} Returns how many stones came off. */
const captureIfDead = (stones, start, size) => {
  const points = chain(stones, start, size);
  if (points.some((point) => neighbours(point, size).some((near) => stones[near] === "."))) return 0;
  for (const point of points) stones[point] = ".";
  return points.length;
};

/** @type {(before: Position, step: Step) => Position} It does not ask whether the step is legal. */
export const after = (before, step) => {
  const { size } = before;
  const stones = [...before.stones];
  if ("set_up" in step) {
    for (const [vertex, stone] of Object.entries(step.set_up)) stones[pointOf(vertex, size)] = stone;
    return { ...before, stones: stones.join(""), passes: 0, last: null, before };
  }
  const moved = { ...before, moveNumber: before.moveNumber + 1, last: step, before };
  if (step.move === "pass") return { ...moved, passes: before.passes + 1 };
  const point = pointOf(step.move, size);
  const enemy = opponent(step.colour);
  const prisoners = { ...before.prisoners };
  stones[point] = STONES[step.colour];
  for (const near of neighbours(point, size)) {
    if (stones[near] === STONES[enemy]) prisoners[step.colour] += captureIfDead(stones, near, size);
  }
  prisoners[enemy] += captureIfDead(stones, point, size);
  return { ...moved, stones: stones.join(""), prisoners, passes: 0 };
};

/** @type {(position: Position, stones: string, mover: Colour, ko: string) => boolean} */
const repeats = (position, stones, mover, ko) => {
  if (ko === "simple") return Boolean(position.last) && position.before?.stones === stones;
  for (let later = position; later.before && ko !== "none"; later = later.before) {
    const isSameTurn = ko === "positional" || later.last?.colour === opponent(mover);
    if (isSameTurn && later.before.stones === stones) return true;
  }
  return false;
};

/** @type {(position: Position, move: Move, rules: Rules) => string} Why the move is illegal; empty if it is not. */
export const objection = (position, move, rules) => {
  if (move.move === "pass") return "";
  if (hasStone(position, move.move)) return `${move.move} is illegal: the point is occupied`;
  const next = after(position, move);
  if (!hasStone(next, move.move) && (!rules.allows_suicide || next.stones === position.stones)) {
    return `${move.move} is illegal: it is suicide`;
  }
  const isKo = repeats(position, next.stones, move.colour, rules.ko ?? "simple");
  return isKo ? `${move.move} is illegal: it repeats a position (ko)` : "";
};

/**
 * The board after `moves` in turn, with each one's number on its stone.
 * @type {(position: Position, first: Colour, moves: string[]) => {stones: string, numbers: Record<string, number>}}
 */
export const numberedLine = (position, first, moves) => {
  const end = moves.reduce(
    (now, move, index) => after(now, { colour: index % 2 ? opponent(first) : first, move }),
    position,
  );
  const numbered = moves.map((move, index) => /** @type {const} */ ([move, index + 1]));
  return { stones: end.stones, numbers: Object.fromEntries(numbered.filter(([move]) => hasStone(end, move))) };
};
