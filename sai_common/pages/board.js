const COLUMNS = "ABCDEFGHJKLMNOPQRST";

/** [column, row from the top], or null for a pass. */
function locate(vertex, size) {
  return !vertex || vertex === "pass" ? null : [COLUMNS.indexOf(vertex[0]), size - Number(vertex.slice(1))];
}

const vertexAt = ([column, row], size) => `${COLUMNS[column]}${size - row}`;

function starPoints(size) {
  if (size < 7) return [];
  const edge = size < 13 ? 2 : 3, middle = (size - 1) / 2;
  const lines = [edge, size - 1 - edge, ...(size > 13 && size % 2 ? [middle] : [])];
  return [...(size > 7 ? lines.flatMap((x) => lines.map((y) => [x, y])) : []), ...(size % 2 ? [[middle, middle]] : [])];
}

function emptyBoard(size) {
  const side = size + 0.75, text = (x, y, content) => svg("text", { x, y, "font-size": 0.16 + size / 90 }, content);
  const parts = [svg("rect", { x: -1.05, y: -0.7, width: side, height: side, rx: 0.12, class: "wood" })];
  for (let line = 0; line < size; line++) {
    parts.push(
      svg("line", { x1: 0, x2: size - 1, y1: line, y2: line }),
      svg("line", { y1: 0, y2: size - 1, x1: line, x2: line }),
      text(line, size - 0.24, COLUMNS[line]),
      text(-0.76, line, String(size - line)),
    );
  }
  return [...parts, ...starPoints(size).map(([cx, cy]) => svg("circle", { cx, cy, r: 0.07, class: "star" }))];
}

/**
 * `stones` has ".", "X" or "O" for each point from the top left, and `ownership` a number, 1 for Black.
 * `last`, `best`, `cursor` and the list `dead` are vertices. `ghost` is "B" or "W": the stone under the cursor.
 */
function drawBoard(host, size, stones, { last, best, cursor, ghost, dead = [], candidates = [], ownership = [] } = {}) {
  const parts = emptyBoard(size), placeOf = (point) => [point % size, Math.floor(point / size)];
  const circle = (place, r, name) => place && parts.push(svg("circle", { cx: place[0], cy: place[1], r, class: name }));
  [...stones].forEach((stone, point) => {
    const state = dead.includes(vertexAt(placeOf(point), size)) ? " dead" : "";
    if (stone !== ".") circle(placeOf(point), 0.47, (stone === "X" ? "black" : "white") + state);
  });
  ownership.forEach((owned, point) => {
    const [x, y] = placeOf(point), half = 0.17 * Math.abs(owned), name = owned > 0 ? "for-black" : "for-white";
    if (stones[point] === (owned > 0 ? "X" : "O") || half < 0.03) return;
    parts.push(svg("rect", { x: x - half, y: y - half, width: 2 * half, height: 2 * half, class: name }));
  });
  circle(locate(last, size), 0.22, "last");
  circle(locate(best, size), 0.36, "best");
  candidates.forEach(({ variation, points_lost: lost }, order) => {
    const place = locate(variation[0], size);
    circle(place, 0.4, order ? "candidate" : "candidate first");
    if (place) parts.push(svg("text", { x: place[0], y: place[1], class: "loss" }, lost ? `−${lost.toFixed(1)}` : "0"));
  });
  const place = locate(cursor, size);
  if (place && ghost && stones[place[1] * size + place[0]] === ".") circle(place, 0.47, `ghost for-${ghost === "B" ? "black" : "white"}`);
  circle(place, 0.5, "cursor");
  // The picture itself stays, or a redraw between press and release would swallow the click.
  const picture = host.firstChild ?? host.appendChild(svg("svg", { class: "board", role: "img", "aria-label": "The board" }));
  picture.setAttribute("viewBox", `-1.05 -0.7 ${size + 0.75} ${size + 0.75}`);
  picture.replaceChildren(...parts);
}
