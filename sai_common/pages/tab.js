// A tab's own storage survives a reload, and no other tab sees it. A page opened from a file may have none.

/** @param {string} name */
export function kept(name) {
  try {
    return JSON.parse(sessionStorage.getItem(name) ?? "null");
  } catch {
    return null;
  }
}

/** @type {(name: string, value: unknown) => boolean} Returns whether it could be kept. */
export const keep = (name, value) => {
  try {
    sessionStorage.setItem(name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
};
