import { keep, kept } from "sai_common/pages/tab.js";
import { entryOf, shelfTrouble, updateEntry } from "../common/shelf.js";
import { Feed } from "./feed.js";
import { placeOf, reviewPath, saveReview, termsKey, termsOf } from "./stored.js";

/**
 * @import { GameRecord, TreeNode } from "sai_common/review/page/tree.js"
 * @import { Place } from "sai_common/review/page/walk.js"
 * @import { Colour } from "sai_common/pages/rules.js"
 * @import { Questions } from "../common/server.js"
 * @import { Entry, Terms } from "../common/shelf.js"
 */

const LINGER_MS = 100; // a held key passes many positions that nobody looks at

/** @type {(record: GameRecord, node: TreeNode, toMove: Colour) => object} The start of a game from that node. */
export const startAt = ({ board, komi, rules, handicap }, node, toMove) => ({
  size: board,
  komi,
  rules,
  steps: node.path.map((one) => one.step).filter((step) => "move" in step || Object.keys(step.set_up).length),
  record_handicap: handicap,
  to_move: toMove,
});

/** What the server says of one record: its tree, its review, and analyses of its nodes. */
export class ServedSource {
  /** @type {{candidates: boolean, ownership: boolean}} */
  shows = kept("shows") ?? { candidates: false, ownership: false };
  /** @type {GameRecord | undefined} The last that was read. It stays on show while other terms are read. */
  #record;
  #sgf;
  #questions;
  #onChange;
  #feed;

  /**
   * @param {Entry} entry
   * @param {string} sgf In base 64.
   * @param {Questions} questions
   * @param {() => void} onChange
   */
  constructor(entry, sgf, questions, onChange) {
    this.entry = entry;
    this.#sgf = sgf;
    this.#questions = questions;
    this.#onChange = onChange;
    this.#feed = this.#newFeed();
  }

  get terms() {
    return termsOf(this.entry);
  }

  keptPlace() {
    const { place, line } = entryOf(this.entry.id) ?? this.entry;
    this.entry = { ...this.entry, place, line };
    return placeOf(this.entry, this.report().record);
  }

  /** @param {Place} place */
  keepPlace(place) {
    keep(`place in ${this.entry.id}`, place);
    this.#store({ place, line: this.entry.game && this.report().record.nodes });
  }

  /** @param {Partial<Entry>} changes */
  #store(changes) {
    this.entry = { ...this.entry, ...changes };
    updateEntry(this.entry.id, changes);
  }

  save() {
    return saveReview(this.entry, this.#questions, { review: this.#feed.review, analysis: this.analysis });
  }

  get request() {
    return { sgf: this.#sgf, ...this.terms };
  }

  get #termsKey() {
    return termsKey(this.terms);
  }

  get #recordQuestion() {
    return { route: "record", body: this.request, key: `record ${this.#termsKey}` };
  }

  /** @returns {GameRecord | undefined} Under the present terms. */
  get record() {
    return this.#questions.answer(this.#recordQuestion);
  }

  #newFeed() {
    return new Feed(reviewPath(this.entry), this.request, this.#onChange);
  }

  /** @param {Terms} terms */
  change(terms) {
    this.#store({ terms: { ...this.terms, ...terms } });
    this.#feed.stop();
    this.#feed = this.#newFeed();
  }

  report() {
    this.#record = this.record ?? this.#record;
    const { review, progress } = this.record
      ? this.#feed
      : { review: undefined, progress: /** @type {const} */ ("running") };
    const [record, isStuck] = [/** @type {GameRecord} */ (this.#record), Boolean(this.#questions.trouble)];
    return { record, review, progress, canAnalyse: true, isStuck, shows: this.shows };
  }

  /** @type {(node: TreeNode, toMove: Colour) => string} Another tab may give an id to another move, so the moves count. */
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
    return this.#questions.trouble || this.#feed.trouble || shelfTrouble();
  }
}
