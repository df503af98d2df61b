// A game that was played here may go on, or be undone, between two of its reviews.
import { lastTriedNumber } from "sai_common/review/page/walk.js";

/**
 * @import { Entry as Node } from "sai_common/review/page/tree.js"
 * @import { Place, Tried } from "sai_common/review/page/walk.js"
 */

/**
 * Moves that the game has lost become tried ones, as far as other tried moves hang on them.
 * @type {(place: Place, before: Node[], now: Node[]) => Place}
 */
export const rebased = (place, before, now) => {
  const isSame = (/** @type {number} */ index) =>
    JSON.stringify(before[index].step) === JSON.stringify(now[index]?.step);
  const parting = before.findIndex((_, index) => !isSame(index));
  if (parting < 0) return place;
  const tried = [...place.tried, ...(place.deleted ?? []).flat()];
  const end = before.findLastIndex(({ id }) => tried.some(({ parent }) => parent === id));
  const lost = before.slice(parting, end + 1);
  const ids = new Map(lost.map(({ id }, index) => [id, `t${lastTriedNumber(place) + index + 1}`]));
  const moved = (/** @type {Tried} */ move) => ({ ...move, parent: ids.get(move.parent) ?? move.parent });
  const stem = lost.flatMap(({ id, parent, step }) =>
    "move" in step ? [moved({ id: ids.get(id) ?? id, parent: parent ?? "", ...step })] : [],
  );
  const at = before[parting].parent ?? "";
  const deleted = place.deleted?.map((moves) => moves.map(moved));
  return { at, tip: at, quiz: null, tried: [...stem, ...place.tried.map(moved)], deleted };
};
