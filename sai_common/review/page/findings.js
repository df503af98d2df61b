/**
 * @import { Candidate } from "sai_common/pages/board.js"
 * @import { Standing } from "sai_common/pages/figures.js"
 * @import { Colour } from "sai_common/pages/rules.js"
 * @import { Tree, TreeNode } from "./tree.js"
 * @typedef {Standing & {candidates: Candidate[], black_ownership: number[]}} Analysis
 * @typedef {Standing & {stones: string}} Start
 * @typedef {Start & {number: number, colour: Colour, move: string, variation: string[], points_lost: number, comment: string, choices?: Candidate[]}} ReviewedMove
 * @typedef {{lost: number, line: string[], isBest: boolean}} Verdict `line` is SAI's, in place of the move.
 *
 * @typedef {object} Review
 * @property {Start} start
 * @property {ReviewedMove[]} moves
 * @property {number} turn The record's moves before `start`.
 * @property {string | null} region
 * @property {number} visits
 * @property {number} band_logit
 * @property {boolean} is_rough
 * @property {string | null} count
 * @property {string[]} warnings
 */

/** What the engine has said of a tree's nodes. Each figure is looked up by its node, so it fits no other. */
export class Findings {
  /**
   * @param {Tree} tree
   * @param {Review | undefined} review Of the game's own line, as far as it has come.
   * @param {(node: TreeNode, toMove: Colour) => Analysis | undefined} analysis
   * @param {number} mistakePoints
   */
  constructor(tree, review, analysis, mistakePoints) {
    this.tree = tree;
    this.review = review;
    this.analysis = analysis;
    this.mistakePoints = mistakePoints;
  }

  /** @param {TreeNode | undefined} node */
  #reviewed(node) {
    return node?.isMain && node.move ? this.review?.moves[node.number - 1] : undefined;
  }

  /** @type {(node: TreeNode, toMove?: Colour) => Standing | undefined} */
  standing(node, toMove = node.toMove) {
    if (!node.isMain && node.problem) return undefined;
    const reviewed = node === this.tree.game[0] ? this.review?.start : this.#reviewed(node);
    return (toMove === node.toMove ? reviewed : undefined) ?? this.analysis(node, toMove);
  }

  /**
   * SAI's line from a node. The review's comes first, so that the page never names two best moves.
   * @type {(node: TreeNode, toMove: Colour) => string[] | undefined}
   */
  choice(node, toMove) {
    const next = this.#reviewed(node.next);
    return next?.colour === toMove ? next.variation : this.analysis(node, toMove)?.candidates[0].variation;
  }

  /**
   * All from one search, so that their losses can be compared.
   * @type {(node: TreeNode) => Candidate[]}
   */
  candidates(node) {
    const next = this.#reviewed(node.next);
    if (next?.colour !== node.toMove) return this.analysis(node, node.toMove)?.candidates ?? [];
    return next.choices?.length ? next.choices : [{ variation: next.variation, points_lost: 0 }];
  }

  /** @type {(node: TreeNode) => Verdict | undefined} */
  verdict(node) {
    const { move, parent } = node;
    const line = move && parent && this.choice(parent, move.colour);
    if (!line) return undefined;
    if (line[0] === move.move) return { lost: 0, line, isBest: true };
    const reviewed = this.#reviewed(node);
    if (reviewed) return { lost: reviewed.points_lost, line, isBest: false };
    const [before, now] = [this.standing(parent, move.colour), this.standing(node)];
    if (!before || !now) return undefined;
    return {
      lost: Math.max(0, (before.black_lead - now.black_lead) * (move.colour === "B" ? 1 : -1)),
      line,
      isBest: false,
    };
  }

  /** @type {(node: TreeNode) => [TreeNode, Colour][]} The analyses that its standing and verdict still need. */
  missing(node) {
    const { move, parent } = node;
    if (node.problem) return [];
    /** @type {[TreeNode, Colour][]} */
    const needed = this.standing(node) ? [] : [[node, node.toMove]];
    const lacksParent =
      move &&
      parent &&
      !this.#reviewed(node) &&
      !(this.choice(parent, move.colour) && this.standing(parent, move.colour));
    return lacksParent ? [...needed, [parent, move.colour]] : needed;
  }

  /** @type {(at: TreeNode, line: TreeNode[]) => [TreeNode, Colour][]} Moves that were tried too quickly come later. */
  missingFirst(at, line) {
    const lacking = [at, ...line.filter((node) => node.isTried)].find((node) => this.missing(node).length);
    return lacking ? this.missing(lacking) : [];
  }

  /** In the order of play, so that a review in progress only ever adds to the end. */
  get mistakes() {
    return (this.review?.moves ?? []).filter((move) => move.points_lost >= this.mistakePoints);
  }
}
