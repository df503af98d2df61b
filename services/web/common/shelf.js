// The player's games and records, for all tabs. An entry is small, and is written at once with every action.
// Files and reviews are too large for that storage, and lie in store.js.
import { keep, kept } from "sai_common/pages/tab.js";
import { dropFiles, shelve } from "./store.js";

/**
 * @import { Entry as Node } from "sai_common/review/page/tree.js"
 * @import { Place } from "sai_common/review/page/walk.js"
 * @import { Game } from "../play/game.js"
 *
 * @typedef {{komi?: number, rules?: string}} Terms In place of the file's.
 *
 * @typedef {object} Entry
 * @property {string} id
 * @property {string} name
 * @property {number} time Of its last change.
 * @property {string} [file] Where its SGF lies in the store.
 * @property {string} [about]
 * @property {Game} [game] If it was played here.
 * @property {Terms} [terms]
 * @property {Place} [place]
 * @property {Node[]} [line] The moves of that game when `place` was kept.
 * @property {boolean} [isDeleted]
 */

const PREFIX = "entry ";
let isFull = false;

/** @returns {string} */
export const shelfTrouble = () =>
  isFull ? "This browser cannot store your work. Save it as SGF, and delete some old games." : "";

/** @type {(id: string) => Entry | null} */
export const entryOf = (id) => kept(PREFIX + id, "localStorage");

/** @type {(id: string, changes: Partial<Entry>) => Entry} */
export const updateEntry = (id, changes) => {
  const entry = { name: "record.sgf", ...entryOf(id), id, time: Date.now(), ...changes };
  isFull = !keep(PREFIX + id, entry, "localStorage");
  return entry;
};

/** @type {(id: string, onChange: () => void) => void} For another tab's changes. An empty id follows all. */
export const followEntry = (id, onChange) =>
  addEventListener("storage", ({ key }) => key?.startsWith(PREFIX + id) && onChange());

/** @returns {Entry[]} Newest first. */
export const entries = () =>
  Object.keys(localStorage)
    .flatMap((key) => (key.startsWith(PREFIX) && entryOf(key.slice(PREFIX.length))) || [])
    .sort((a, b) => b.time - a.time);

/** Up to 0.3.0 a record had no entry, and lay in the browser's cache under its id. */
export async function enterOlderRecords() {
  const cache = await caches.open("records");
  for (const request of await cache.keys()) {
    const path = new URL(request.url).pathname.replace("/record/", "");
    const text = await (await cache.match(request))?.text();
    if (text) await shelve(path, text);
    if (!path.includes("/") && !entryOf(path)) updateEntry(path, { file: path, time: 0 });
    if (!isFull) await cache.delete(request);
  }
}

export async function emptyBin() {
  for (const { id } of entries().filter((entry) => entry.isDeleted)) {
    await dropFiles((file) => file.split("_")[0] === id);
    localStorage.removeItem(PREFIX + id);
  }
}

/**
 * A file is known by its content, so opening it again finds its lines. A game's gives way to its next.
 * @param {string} sgf In base 64.
 * @param {Partial<Entry>} details
 */
export async function shelveRecord(sgf, details) {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(sgf)));
  const key = [...digest.slice(0, 16)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const [id, file] = details.id ? [details.id, `${details.id}_${key}`] : [key, key];
  await shelve(file, sgf);
  const entry = updateEntry(id, { ...details, file, isDeleted: false });
  await dropFiles((other) => other.startsWith(`${id}_`) && other !== file);
  return entry;
}
