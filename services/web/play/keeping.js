// A game on the shelf.
import { keep, kept } from "sai_common/pages/tab.js";
import { inBase64 } from "../common/files.js";
import { entryOf, shelveRecord, updateEntry } from "../common/shelf.js";
import { sgfOf } from "./asking.js";
import { hasOwnMoves } from "./game.js";

/**
 * @import { Questions } from "../common/server.js"
 * @import { Entry } from "../common/shelf.js"
 * @import { Game } from "./game.js"
 */

const newName = () => {
  const local = new Date(Date.now() - 60_000 * new Date().getTimezoneOffset()).toISOString();
  return `sai-${local.slice(0, 10)}-${local.slice(11, 19).replaceAll(":", "")}.sgf`;
};

/** @type {(game: Game, id: string | null) => void} Without an id, it is a new one. */
export const makeTabsGame = (game, id) => {
  keep("game", game);
  keep("game-id", id);
};

/** @type {(game: Game) => Entry} If another tab has gone on with it meanwhile, the two part. */
export const shelveGame = (game) => {
  const own = entryOf(kept("game-id"));
  const isOwn = own && !own.isDeleted && JSON.stringify(own.game) === JSON.stringify(kept("game"));
  const entry = isOwn ? updateEntry(own.id, { game }) : updateEntry(crypto.randomUUID(), { game, name: newName() });
  makeTabsGame(game, entry.id);
  return entry;
};

/** @param {Game} game The tab's. It goes on the shelf with the person's first move. */
export const keepGame = (game) => {
  const id = kept("game-id");
  if (id && JSON.stringify(game) === JSON.stringify(kept("game"))) return;
  if (hasOwnMoves(game)) shelveGame(game);
  else makeTabsGame(game, null);
};

/** @type {(entry: Entry, questions: Questions) => Promise<Entry>} With the file of its game as that stands. */
export const withFile = async (entry, questions) => {
  if (!entry.game) return entry;
  const sgf = await inBase64(new Blob([await sgfOf(entry.game, questions)]));
  return shelveRecord(sgf, { id: entry.id });
};
