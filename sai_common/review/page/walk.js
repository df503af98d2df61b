import { hasStone, objection } from "sai_common/pages/rules.js";
import { Tree } from "./tree.js";

/**
 * @import { Colour } from "sai_common/pages/rules.js"
 * @import { GameRecord, TreeNode } from "./tree.js"
 * @typedef {{id: string, parent: string, colour: Colour, move: string}} Tried
 * @typedef {{at: string, tip: string, quiz: string | null, tried: Tried[], deleted?: Tried[][]}} Place All that a reload keeps.
 */

/** @type {(node: TreeNode, move: {colour: Colour, move: string}) => TreeNode | undefined} */
const childBy = ({ children }, { colour, move }) =>
  children.find((child) => child.move?.move === move && child.move.colour === colour);

/** @type {(place: Place) => number} The ids of tried moves count up, and none is used twice. */
export const lastTriedNumber = ({ tried, deleted = [] }) =>
  [...tried, ...deleted.flat()].reduce((most, { id }) => Math.max(most, Number(id.slice(1))), 0);

/** The state of a review page: where the reader is in the tree. Every action takes effect at once. */
export class Walk {
  /** @type {Tried[]} With those that other rules have cut off from the tree, since they may come back. */
  #tried = [];
  /** @type {Tried[][]} What each deletion took, oldest first. */
  #deleted;
  /** The far end of the line that is being walked. Stepping back keeps it. */
  #tip;

  /**
   * @param {GameRecord} record
   * @param {Place | null} place
   */
  constructor(record, place) {
    this.tree = new Tree(record);
    const { nodes, game } = this.tree;
    const grafted = this.#graft(place?.tried ?? []);
    const idNow = (/** @type {string} */ id) => grafted.get(id)?.id ?? id;
    this.#deleted = (place?.deleted ?? []).map((moves) => moves.map((one) => ({ ...one, parent: idNow(one.parent) })));
    this.at = (place && nodes.get(idNow(place.at))) ?? game[0];
    this.#tip = (place && nodes.get(place.tip)) ?? this.at;
    /** @type {TreeNode | null} The mistake that is being tried again. */
    this.quiz = place?.quiz ? (nodes.get(place.quiz) ?? null) : null;
    this.#move(this.at);
  }

  /** @returns {Place} */
  get place() {
    const [tried, deleted] = [this.#tried, this.#deleted];
    return { at: this.at.id, tip: this.#tip.id, quiz: this.quiz?.id ?? null, tried, deleted };
  }

  /**
   * A move that the tree has already is not added again. Returns the node of each, by its id.
   * @param {Tried[]} moves Parents first.
   */
  #graft(moves) {
    /** @type {Map<string, TreeNode>} */
    const nodes = new Map();
    const added = [];
    for (const { id, parent, ...move } of moves) {
      const from = nodes.get(parent) ?? this.tree.nodes.get(parent);
      const known = from && childBy(from, move);
      if (!known) added.push({ id, parent: from?.id ?? parent, ...move });
      if (from) nodes.set(id, known ?? this.tree.addTried(id, from, move));
    }
    this.#tried = [...this.#tried, ...added];
    return nodes;
  }

  /** The line through here, from the root to its end. */
  get line() {
    const line = this.#tip.path;
    for (let node = this.#tip.next; node; node = node.next) line.push(node);
    return line;
  }

  /** Who plays a stone that is put down now. */
  get mover() {
    return this.quiz?.move && this.at === this.quiz.parent ? this.quiz.move.colour : this.at.toMove;
  }

  /** @param {TreeNode} node */
  #move(node) {
    this.at = node;
    if (this.#tip.path[node.depth] !== node) this.#tip = node;
  }

  /** @param {TreeNode | null | undefined} node */
  goTo(node) {
    if (!node) return;
    const base = this.quiz?.parent;
    if (base && (node.path[base.depth] !== base || (node !== base && !node.isTried))) this.quiz = null;
    this.#move(node);
  }

  /** @param {number} depth */
  goAlong(depth) {
    const line = this.line;
    this.goTo(line[Math.min(Math.max(depth, 0), line.length - 1)]);
  }

  /** @param {number} steps */
  step(steps) {
    const isAtEnd = this.at === this.line.at(-1);
    if (steps > 0 && isAtEnd) this.goTo(this.at.children[0]);
    else this.goAlong(this.at.depth + steps);
  }

  /** @param {number} number Of a move of the game itself. */
  goToMove(number) {
    const { game } = this.tree;
    this.goTo(game[Math.min(Math.max(number, 0), game.length - 1)]);
    this.#tip = this.at;
  }

  backToTheGame() {
    this.#move(this.quiz ?? this.at.fork);
    this.#tip = this.at;
    this.quiz = null;
  }

  /** @param {number} side -1 or 1: to the neighbouring variation of the nearest fork, at the same depth. */
  sidestep(side) {
    const besides = (/** @type {TreeNode} */ node) => node.parent?.children[node.parent.children.indexOf(node) + side];
    let node = this.at.path.map(besides).findLast(Boolean);
    while (node?.next && node.depth < this.at.depth) node = node.next;
    this.goTo(node);
  }

  /**
   * Follow a move that is in the tree, or add it. Returns why it is illegal, if it is.
   * @param {string} vertex
   */
  play(vertex, from = this.at, colour = this.mover) {
    const move = { colour, move: vertex };
    const known = childBy(from, move);
    const refusal = known ? "" : from.problem || objection(from.position, move, this.tree.record.rules);
    if (refusal) return refusal;
    if (known) {
      this.#move(known);
      return "";
    }
    const id = `t${lastTriedNumber(this.place) + 1}`;
    this.#tried = [...this.#tried, { id, parent: from.id, ...move }];
    this.#move(this.tree.addTried(id, from, move));
    return "";
  }

  /** @param {string} vertex In place of the last move. */
  playInstead(vertex) {
    const { parent, move } = this.at;
    return parent && move ? this.play(vertex, parent, move.colour) : "";
  }

  /** @param {string} vertex An empty point is played on, and a stone leads to its move. */
  pick(vertex) {
    const placed =
      hasStone(this.at.position, vertex) && !this.quiz && this.at.path.findLast((node) => node.move?.move === vertex);
    if (!placed) return this.play(vertex);
    this.goTo(placed);
    return "";
  }

  /** @param {TreeNode | null | undefined} mistake */
  tryAgain(mistake) {
    if (!mistake?.parent) return;
    this.quiz = mistake;
    this.#move(mistake.parent);
  }

  deleteTried() {
    const { at, tree } = this;
    if (!at.isTried || !at.parent) return;
    const before = new Set(tree.nodes.keys());
    tree.remove(at);
    const isGone = (/** @type {Tried} */ { id }) => before.has(id) && !tree.nodes.has(id);
    this.#deleted = [...this.#deleted, this.#tried.filter(isGone)];
    this.#tried = this.#tried.filter((move) => !isGone(move));
    this.#tip = at.parent;
    this.goTo(at.parent);
  }

  undoDelete() {
    const moves = this.#deleted.at(-1);
    if (!moves) return;
    this.#deleted = this.#deleted.slice(0, -1);
    this.goTo(this.#graft(moves).get(moves[0].id));
  }
}
