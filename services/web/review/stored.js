// What the shelf holds of one record's review, and the file that comes of it.
import { DATA, leadText } from "sai_common/pages/elements.js";
import { kept } from "sai_common/pages/tab.js";
import { Findings } from "sai_common/review/page/findings.js";
import { Walk } from "sai_common/review/page/walk.js";
import { verdictText } from "sai_common/review/page/words.js";
import { download } from "../common/files.js";
import { shelved } from "../common/store.js";
import { rebased } from "./rebasing.js";

/**
 * @import { Review } from "sai_common/review/page/findings.js"
 * @import { Source } from "sai_common/review/page/reviewer.js"
 * @import { GameRecord } from "sai_common/review/page/tree.js"
 * @import { Place } from "sai_common/review/page/walk.js"
 * @import { Questions } from "../common/server.js"
 * @import { Entry, Terms } from "../common/shelf.js"
 */

/** @type {(entry: Entry) => Terms} Up to 0.3.0 only the tab kept them. */
export const termsOf = ({ id, terms }) => terms ?? kept(`terms of ${id}`) ?? {};

/** @type {(terms: Terms) => string} */
export const termsKey = ({ komi, rules }) => `${komi ?? ""}_${rules ?? ""}`;

/** @type {(entry: Entry) => string} */
export const reviewPath = (entry) => `${entry.file}/${DATA.engine}/${termsKey(termsOf(entry))}`;

/** @type {(entry: Entry, record: GameRecord) => Place | null} The lines are the entry's, and the spot the tab's. */
export const placeOf = ({ id, place, line }, { nodes }) => {
  const own = kept(`place in ${id}`);
  if (!place) return own;
  const here = own ? { ...place, at: own.at, tip: own.tip, quiz: own.quiz } : place;
  return line ? rebased(here, line, nodes) : here;
};

/**
 * It asks for the record afresh, so that the file has the terms that were set a moment ago.
 * @param {Entry} entry
 * @param {Questions} questions
 * @param {{review?: Review, analysis?: Source["analysis"]}} known What an open page has.
 */
export async function saveReview(entry, questions, known = {}) {
  const request = { sgf: await shelved(entry.file ?? ""), ...termsOf(entry) };
  if (!request.sgf) throw new Error(`the browser has lost the file of ${entry.name}`);
  const record = await questions.once("record", request);
  const review = known.review ?? JSON.parse((await shelved(reviewPath(entry))) ?? "null") ?? undefined;
  const { tree, place } = new Walk(record, placeOf(entry, record));
  const findings = new Findings(tree, review, known.analysis ?? (() => undefined), DATA.mistake_points);
  const tried = place.tried.flatMap((move) => {
    const node = tree.nodes.get(move.id);
    const [standing, verdict] = node ? [findings.standing(node), findings.verdict(node)] : [];
    const notes = [standing && `SAI: ${leadText(standing.black_lead)}.`, verdict && verdictText(verdict)];
    return node ? [{ ...move, comment: notes.filter(Boolean).join(" ") }] : [];
  });
  download((await questions.once("annotated", { ...request, review, tried })).sgf, entry.name);
}
