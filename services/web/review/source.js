import { DATA } from "sai_common/pages/elements.js";
import { keep, kept } from "sai_common/pages/tab.js";
import { NO_ANSWER } from "../common/server.js";
import { Feed } from "./feed.js";

/**
 * @import { GameRecord, TreeNode } from "sai_common/review/page/tree.js"
 * @import { Colour } from "sai_common/pages/rules.js"
 * @import { Questions } from "../common/server.js"
 * @typedef {{komi?: number, rules?: string}} Terms In place of the file's.
 */

const LINGER_MS = 100; // a held key passes many positions that nobody looks at

/** @type {(record: GameRecord, node: TreeNode, toMove: Colour) => object} The start of a game from that node. */
export const startAt = ({ board, komi, rules }, node, toMove) => ({
  size: board,
  komi,
  rules,
  steps: node.path.map((one) => one.step).filter((step) => "move" in step || Object.keys(step.set_up).length),
  to_move: toMove,
});

/** What the server says of one record: its tree, its review, and analyses of its nodes. */
export class ServedSource {
  /** @type {{candidates: boolean, ownership: boolean}} */
  shows = kept("shows") ?? { candidates: false, ownership: false };
  /** @type {GameRecord | undefined} The last that was read. It stays on show while other terms are read. */
  #record;
  #key;
  #sgf;
  #questions;
  #onChange;
  #feed;

  /**
   * @param {string} key
   * @param {string} sgf In base 64.
   * @param {Questions} questions
   * @param {() => void} onChange
   */
  constructor(key, sgf, questions, onChange) {
    this.#key = key;
    this.#sgf = sgf;
    this.#questions = questions;
    this.#onChange = onChange;
    this.name = `place in ${key}`;
    /** @type {Terms} */
    this.terms = kept(`terms of ${key}`) ?? {};
    this.#feed = this.#newFeed();
  }

  get request() {
    return { sgf: this.#sgf, ...this.terms };
  }

  get #termsKey() {
    return `${this.terms.komi ?? ""}_${this.terms.rules ?? ""}`;
  }

  get #recordQuestion() {
    return { route: "record", body: this.request, key: `record ${this.#termsKey}` };
  }

  /** @returns {GameRecord | undefined} Under the present terms. */
  get record() {
    return this.#questions.answer(this.#recordQuestion);
  }

  #newFeed() {
    return new Feed(`${this.#key}/${DATA.engine}/${this.#termsKey}`, this.request, this.#onChange);
  }

  /** @param {Terms} terms */
  change(terms) {
    this.terms = { ...this.terms, ...terms };
    keep(`terms of ${this.#key}`, this.terms);
    this.#feed.stop();
    this.#feed = this.#newFeed();
  }

  report() {
    this.#record = this.record ?? this.#record;
    const { review, progress } = this.record
      ? this.#feed
      : { review: undefined, progress: /** @type {const} */ ("running") };
    return { record: /** @type {GameRecord} */ (this.#record), review, progress, canAnalyse: true, shows: this.shows };
  }

  /** @type {(node: TreeNode, toMove: Colour) => string} A deleted move's id is used again, so the moves count. */
  #analysisKey(node, toMove) {
    const tried = node.path.filter((one) => one.isTried);
    const moves = tried.map(({ move }) => `${move?.colour}${move?.move}`);
    return `analysis ${this.#termsKey} ${toMove} ${(tried[0]?.parent ?? node).id} ${moves}`;
  }

  /** @type {(node: TreeNode, toMove: Colour) => any} */
  analysis = (node, toMove) => this.record && this.#questions.answer({ key: this.#analysisKey(node, toMove) });

  /** @param {[TreeNode, Colour][]} wanted */
  want(wanted) {
    const { record } = this;
    if (!record) return this.#questions.want([this.#recordQuestion]);
    const analyses = wanted.map(([node, toMove]) => {
      const body = { start: startAt(record, node, toMove) };
      return { route: "analysis", body, key: this.#analysisKey(node, toMove), delayMs: LINGER_MS };
    });
    this.#questions.want(analyses);
  }

  trouble() {
    return this.#questions.trouble || (this.#feed.progress === "waiting" ? NO_ANSWER : this.#feed.refusal);
  }
}
