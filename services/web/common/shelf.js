// Records and their reviews are too large for a tab's storage, so they lie in the browser's cache, for all tabs.
import { keep, kept } from "sai_common/pages/tab.js";

const RECORDS_KEPT = 50;
const shelf = () => caches.open("records");

/** @returns {string | null} Of this tab's record. */
export const recordKey = () => kept("record");

/** @type {(path: string) => Promise<string | undefined>} */
export const shelved = async (path) => (await (await shelf()).match(`/record/${path}`))?.text();

/** @type {(path: string, text: string) => Promise<void>} A path is a record's key, and maybe more after a slash. */
export const shelve = async (path, text) => (await shelf()).put(`/record/${path}`, new Response(text));

/** The cache lists what was put there last at its end. */
async function dropOldest() {
  const cache = await shelf();
  const entries = await cache.keys();
  const keyOf = (/** @type {Request} */ entry) => new URL(entry.url).pathname.split("/")[2];
  const recent = [...new Set(entries.map(keyOf).reverse())].slice(0, RECORDS_KEPT);
  await Promise.all(entries.filter((entry) => !recent.includes(keyOf(entry))).map((entry) => cache.delete(entry)));
}

/**
 * Make it this tab's record. Its key comes from its content, so no tab can overwrite another's.
 * @param {string} sgf In base 64.
 */
export async function adoptRecord(sgf) {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(sgf)));
  const key = [...digest.slice(0, 16)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  await shelve(key, sgf);
  await dropOldest();
  keep("record", key);
}
