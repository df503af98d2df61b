// A tab's own storage survives a reload, and no other tab sees it. A page opened from a file may have none.

/** @typedef {"sessionStorage" | "localStorage"} Store The tab's, or the browser's. */

/** @type {(name: string, store?: Store) => any} */
export const kept = (name, store = "sessionStorage") => {
  try {
    return JSON.parse(window[store].getItem(name) ?? "null");
  } catch {
    return null;
  }
};

/** @type {(name: string, value: unknown, store?: Store) => boolean} Returns whether it could be kept. */
export const keep = (name, value, store = "sessionStorage") => {
  try {
    window[store].setItem(name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
};
