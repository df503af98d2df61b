// The page that `sai analyze` writes. It holds a whole review, and has no engine to ask.
import { DATA } from "sai_common/pages/elements.js";
import { after, emptyPosition } from "sai_common/pages/rules.js";
import { keep, kept } from "sai_common/pages/tab.js";
import { vertexOf } from "sai_common/pages/vertices.js";
import { Reviewer } from "./reviewer.js";

/**
 * @import { Step } from "sai_common/pages/rules.js"
 * @import { Review } from "./findings.js"
 * @import { Entry } from "./tree.js"
 */

/**
 * A review has the board after each move. Where the move does not explain that, stones were set up before it.
 * @param {Review & {board: number, comment: string}} review
 */
function mainLine({ board: size, start, moves, comment }) {
  /** @type {Entry[]} */
  const nodes = [];
  let position = emptyPosition(size);
  /** @type {(step: Step, comment: string) => void} */
  const add = (step, comment) => {
    nodes.push({ id: String(nodes.length), parent: nodes.at(-1)?.id ?? null, step, comment, is_main: true });
    position = after(position, step);
  };
  /** @type {(from: string, to: string) => {set_up: Record<string, string>}} */
  const changes = (from, to) => ({
    set_up: Object.fromEntries(
      [...to].flatMap((stone, point) => (stone === from[point] ? [] : [[vertexOf(point, size), stone]])),
    ),
  });
  add(changes(position.stones, start.stones), comment);
  for (const { colour, move, stones, comment } of moves) {
    const expected = after(position, { colour, move }).stones;
    if (expected !== stones) add(changes(expected, stones), "");
    add({ colour, move }, comment);
  }
  return nodes;
}

if (DATA.start) {
  const record = { ...DATA, rules: { name: DATA.rules }, nodes: mainLine(DATA) };
  record.nodes[0].to_move = DATA.to_move;
  const atStart = { ...DATA.start, candidates: DATA.choices, black_ownership: [] };
  const shows = { candidates: !DATA.moves.length, ownership: false };
  const name = `place in ${DATA.start.stones} ${DATA.moves.map((/** @type {{move: string}} */ one) => one.move).join("")}`;
  new Reviewer({
    keptPlace: () => kept(name),
    keepPlace: (place) => keep(name, place),
    report: () => ({ record, review: DATA, progress: "whole", canAnalyse: false, shows }),
    analysis: (node) => (node.parent ? undefined : atStart),
    want: () => undefined,
    trouble: () => "",
  });
}
