/** @typedef {[column: number, rowFromTop: number]} Place */

export const COLUMNS = "ABCDEFGHJKLMNOPQRST";

/** @returns {Place | null} null for a pass. */
export function locate(/** @type {string | null | undefined} */ vertex, /** @type {number} */ size) {
  return !vertex || vertex === "pass" ? null : [COLUMNS.indexOf(vertex[0]), size - Number(vertex.slice(1))];
}

/** @type {(place: number[], size: number) => string} */
export const vertexAt = ([column, row], size) => `${COLUMNS[column]}${size - row}`;

/** @type {(point: number, size: number) => string} Points run row by row from the top left. */
export const vertexOf = (point, size) => vertexAt([point % size, Math.floor(point / size)], size);

/** @type {(vertex: string, size: number) => number} -1 for a pass. */
export const pointOf = (vertex, size) => {
  const place = locate(vertex, size);
  return place ? place[1] * size + place[0] : -1;
};
