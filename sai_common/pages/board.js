import { svg } from "./elements.js";
import { COLUMNS, locate, pointOf, vertexOf } from "./vertices.js";

/**
 * @typedef {{variation: string[], points_lost: number | null}} Candidate Too few visits give no figure.
 *
 * @typedef {object} Marks Strings are vertices.
 * @property {string} [last]
 * @property {string} [best]
 * @property {string | null} [cursor]
 * @property {string} [ghost] "B" or "W": the stone under the cursor.
 * @property {string[]} [dead]
 * @property {string[]} [open] Points that are nobody's.
 * @property {string[]} [leftOut] Points that a side encloses, and does not get.
 * @property {Candidate[]} [candidates]
 * @property {number[]} [ownership] For each point from the top left; 1 is Black's.
 * @property {Record<string, number>} [numbers] On stones.
 * @property {Record<string, string>} [branches] The colour of each move that a variation goes on with.
 */

const MARGIN = 1.05; // from the first line to the edge, with room for the coordinates
const FAR_MARGIN = 0.7;
const GRAIN_LINES = 46;
let boardsMade = 0;

/** @type {(size: number) => number} In units of the space between two lines. */
export const boardWidth = (size) => size - 1 + MARGIN + FAR_MARGIN;

/** @type {(lost: number | null) => string} Empty if nothing is lost, or nothing is known. */
const lossText = (lost) => (lost && lost >= 0.05 ? `−${lost.toFixed(lost < 10 ? 1 : 0)}` : "");

/** @type {(candidates: Candidate[]) => {value: string, text: string}[]} For `setButtons`. */
export const candidateItems = (candidates) =>
  candidates.map(({ variation: [move], points_lost: lost }) => ({
    value: move,
    text: `${move} ${lossText(lost)}`.trim(),
  }));

/** @param {number} size */
export function starPoints(size) {
  if (size < 7) return [];
  const edge = size < 13 ? 2 : 3;
  const middle = (size - 1) / 2;
  const lines = [edge, size - 1 - edge, ...(size > 13 && size % 2 ? [middle] : [])];
  const hasCentre = size % 2 && size <= 13;
  return [
    ...(size > 7 ? lines.flatMap((x) => lines.map((y) => [x, y])) : []),
    ...(hasCentre ? [[middle, middle]] : []),
  ];
}

/** @param {number} side */
function grain(side) {
  return Array.from({ length: GRAIN_LINES }, (_, index) => {
    const wobble = (/** @type {number} */ pace) => Math.sin(index * index * pace);
    const x = -MARGIN + (side * (index + 1 + 0.45 * wobble(1.7))) / (GRAIN_LINES + 1);
    const d = `M${x},${-FAR_MARGIN}q${(side * wobble(0.9)) / 110},${side / 2} 0,${side}`;
    return svg("path", { d, class: "grain", "stroke-width": (side * (1.3 + wobble(2.3))) / 420 });
  });
}

/** @param {number} size */
export function emptyBoard(size) {
  const side = boardWidth(size);
  /** @type {(x: number, y: number, content: string) => SVGElement} */
  const text = (x, y, content) => svg("text", { x, y, "font-size": 0.16 + size / 70 }, content);
  const parts = [svg("rect", { x: -MARGIN, y: -FAR_MARGIN, width: side, height: side, class: "wood" }), ...grain(side)];
  for (let line = 0; line < size; line++) {
    parts.push(
      svg("line", { x1: 0, x2: size - 1, y1: line, y2: line }),
      svg("line", { y1: 0, y2: size - 1, x1: line, x2: line }),
      text(line, size - 0.24, COLUMNS[line]),
      text(-0.77, line, String(size - line)),
    );
  }
  parts.push(svg("rect", { width: size - 1, height: size - 1, class: "edge" }));
  return [
    ...parts,
    ...starPoints(size).map(([cx, cy]) => svg("circle", { cx, cy, r: 0.05 + size / 350, class: "star" })),
  ];
}

/** @param {string} id */
function shading(id) {
  /** @type {(name: string, colours: string[]) => SVGElement} */
  const lit = (name, colours) => {
    const stops = colours.map((colour, index) => svg("stop", { offset: index / 2, "stop-color": colour }));
    return svg("radialGradient", { id: `${id}-${name}`, cx: 0.36, cy: 0.3, r: 0.75 }, ...stops);
  };
  return svg("defs", {}, lit("black", ["#63676d", "#222428", "#08090a"]), lit("white", ["#fff", "#f1efe9", "#bfbcb2"]));
}

/**
 * The board under the stones is drawn once for each size.
 * @param {HTMLElement} host
 * @param {number} size
 */
function pictureIn(host, size) {
  const old = host.querySelector("svg");
  if (old?.dataset.size === String(size)) return old;
  const id = `board-${boardsMade++}`;
  const viewBox = `${-MARGIN} ${-FAR_MARGIN} ${boardWidth(size)} ${boardWidth(size)}`;
  const attributes = { id, viewBox, class: "board", role: "img", "aria-label": "The board", "data-size": size };
  const picture = svg("svg", attributes, shading(id), ...emptyBoard(size), svg("g"));
  host.replaceChildren(picture);
  return picture;
}

/**
 * @param {HTMLElement} host
 * @param {number} size
 * @param {string} stones ".", "X" or "O" for each point from the top left.
 * @param {Marks} marks
 */
export function drawBoard(host, size, stones, marks = {}) {
  const { dead = [], open = [], leftOut = [], candidates = [], ownership = [], numbers = {}, branches = {} } = marks;
  const picture = pictureIn(host, size);
  const parts = document.createDocumentFragment();
  const stoneAt = (/** @type {string} */ vertex) => stones[pointOf(vertex, size)];
  /** @type {(vertex: string | null | undefined, r: number, name: string, more?: Record<string, string>) => void} */
  const circle = (vertex, r, name, more) => {
    const place = locate(vertex, size);
    if (place) parts.append(svg("circle", { cx: place[0], cy: place[1], r, class: name, ...more }));
  };
  /** @type {(vertex: string, name: string, content: string) => void} */
  const label = (vertex, name, content) => {
    const place = locate(vertex, size);
    if (place) parts.append(svg("text", { x: place[0], y: place[1], class: name }, content));
  };
  const tone = (/** @type {string} */ vertex) => (stoneAt(vertex) === "X" ? "black" : "white");
  const occupied = [...stones].flatMap((stone, point) => (stone === "." ? [] : [vertexOf(point, size)]));

  for (const vertex of occupied) if (!dead.includes(vertex)) circle(vertex, 0.48, "shadow");
  for (const vertex of occupied) {
    const fill = `url(#${picture.id}-${tone(vertex)})`;
    circle(vertex, 0.48, tone(vertex) + (dead.includes(vertex) ? " dead" : ""), { fill });
  }
  ownership.forEach((owned, point) => {
    const half = 0.17 * Math.abs(owned);
    if (stones[point] === (owned > 0 ? "X" : "O") || half < 0.03) return;
    const corner = { x: (point % size) - half, y: Math.floor(point / size) - half };
    parts.append(
      svg("rect", { ...corner, width: 2 * half, height: 2 * half, class: owned > 0 ? "for-black" : "for-white" }),
    );
  });
  for (const vertex of open) circle(vertex, 0.13, "open");
  for (const vertex of leftOut) circle(vertex, 0.17, "left-out");
  for (const [vertex, colour] of Object.entries(branches)) circle(vertex, 0.3, `branch of-${colour}`);
  if (marks.last) circle(marks.last, 0.24, `last on-${tone(marks.last)}`);
  circle(marks.best, 0.36, "best");
  candidates.forEach(({ variation: [move], points_lost: lost }, order) => {
    circle(move, 0.43, order ? "candidate" : "candidate first");
    if (lost !== null) label(move, "loss", lossText(lost) || "0");
  });
  for (const [vertex, number] of Object.entries(numbers)) label(vertex, `number on-${tone(vertex)}`, String(number));
  if (marks.cursor && marks.ghost && stoneAt(marks.cursor) === ".") {
    circle(marks.cursor, 0.47, `ghost for-${marks.ghost === "B" ? "black" : "white"}`);
  }
  circle(marks.cursor, 0.52, "cursor");
  picture.lastElementChild?.replaceChildren(parts);
}
