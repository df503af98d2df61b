import { after, emptyPosition, objection, opponent } from "sai_common/pages/rules.js";

/**
 * @import { Colour, Move, Position, Rules, Step } from "sai_common/pages/rules.js"
 * @typedef {{id: string, parent: string | null, step: Step, comment: string, is_main: boolean, to_move?: Colour}} Entry
 *
 * @typedef {object} GameRecord
 * @property {number} board
 * @property {number} komi
 * @property {Rules} rules
 * @property {number} [handicap]
 * @property {string} black
 * @property {string} white
 * @property {string} result
 * @property {string[]} warnings
 * @property {Entry[]} nodes Parents first.
 */

/** A step of the record or a tried move, and the position after it. */
export class TreeNode {
  /** @type {TreeNode[]} */
  children = [];
  depth = 0;
  /** Moves so far. */
  number = 0;
  /** @type {Position | undefined} */
  #position;
  #givenTurn;
  #rules;
  #problem = "";

  /**
   * @param {Omit<Entry, "parent">} entry
   * @param {TreeNode | null} parent
   * @param {GameRecord} record
   */
  constructor(entry, parent, { board: size, rules }, isTried = false) {
    this.id = entry.id;
    this.step = entry.step;
    this.move = "move" in entry.step ? entry.step : null;
    this.comment = entry.comment;
    this.isMain = entry.is_main;
    this.isTried = isTried;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.number = (parent?.number ?? 0) + (this.move ? 1 : 0);
    this.#givenTurn = entry.to_move;
    this.#rules = rules;
    if (parent) parent.children.push(this);
    else this.#position = after(emptyPosition(size), entry.step);
  }

  /** @returns {TreeNode[]} From the root to here. */
  get path() {
    const nodes = [];
    for (let node = /** @type {TreeNode | null} */ (this); node; node = node.parent) nodes.push(node);
    return nodes.reverse();
  }

  /** @returns {Position} */
  get position() {
    if (!this.#position) for (const node of this.path) node.#position ??= node.#played();
    return /** @type {Position} */ (this.#position);
  }

  /** @returns {string} Why its line is illegal by here, if it is. The board then stays as it was. */
  get problem() {
    return this.position && this.#problem;
  }

  /** The engine has checked the game's own line, as leniently as records need. */
  #played() {
    const { position, problem } = /** @type {TreeNode} */ (this.parent);
    this.#problem = problem || (this.move && !this.isMain ? objection(position, this.move, this.#rules) : "");
    return this.#problem ? position : after(position, this.step);
  }

  /** @returns {Colour} After stones are set up, the record's next move tells. */
  get toMove() {
    if (this.move) return opponent(this.move.colour);
    const next = this.children.find((child) => !child.isTried)?.move;
    return next?.colour ?? this.#givenTurn ?? this.parent?.toMove ?? "B";
  }

  /** @returns {TreeNode | undefined} The game's own line never runs on into a variation. */
  get next() {
    return this.isMain ? this.children.find((child) => child.isMain) : this.children[0];
  }

  /** @returns {TreeNode} The last node of the game's own line on the way here. */
  get fork() {
    return this.path.findLast((node) => node.isMain) ?? this;
  }
}

/** A record's variations, and the lines that were tried. */
export class Tree {
  /** @type {Map<string, TreeNode>} */
  nodes = new Map();
  /** It grows with every change, so that a drawing knows when it is out of date. */
  version = 0;

  /** @param {GameRecord} record */
  constructor(record) {
    this.record = record;
    for (const entry of record.nodes) {
      const parent = entry.parent === null ? null : (this.nodes.get(entry.parent) ?? null);
      this.nodes.set(entry.id, new TreeNode(entry, parent, record));
    }
    const main = [...this.nodes.values()].filter((node) => node.isMain);
    this.hasComments = record.nodes.some((entry) => entry.comment);
    this.root = main[0];
    const moves = main.filter((node) => node.move);
    /** By move number. The first is the position just before the first move, with any handicap. */
    this.game = [moves[0]?.parent ?? main[main.length - 1], ...moves];
  }

  /** @type {(id: string, parent: TreeNode, move: Move) => TreeNode} */
  addTried(id, parent, move) {
    const node = new TreeNode({ id, step: move, comment: "", is_main: false }, parent, this.record, true);
    this.nodes.set(id, node);
    this.version++;
    return node;
  }

  /** @param {TreeNode} node With all that follows it. */
  remove(node) {
    if (node.parent) node.parent.children = node.parent.children.filter((child) => child !== node);
    const gone = [node];
    for (const one of gone) {
      this.nodes.delete(one.id);
      gone.push(...one.children);
    }
    this.version++;
  }
}
