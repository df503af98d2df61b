const COLUMNS = "ABCDEFGHJKLMNOPQRST";

/** [column, row from the top], or null for a pass. */
function locate(vertex, size) {
  return !vertex || vertex === "pass" ? null : [COLUMNS.indexOf(vertex[0]), size - Number(vertex.slice(1))];
}

/** `stones` has ".", "X" or "O" for each point from the top left. `last` and `best` are vertices to mark. */
function drawBoard(host, size, stones, { last, best } = {}) {
  const picture = svg("svg", {
    viewBox: `-1.05 -0.7 ${size + 0.75} ${size + 0.75}`, class: "board", role: "img", "aria-label": "The board",
  });
  picture.append(svg("rect", { x: -1.05, y: -0.7, width: size + 0.75, height: size + 0.75, rx: 0.12, class: "wood" }));
  const text = (x, y, content) => svg("text", { x, y, "font-size": 0.16 + size / 90 }, content);
  for (let line = 0; line < size; line++) {
    picture.append(
      svg("line", { x1: 0, x2: size - 1, y1: line, y2: line }),
      svg("line", { y1: 0, y2: size - 1, x1: line, x2: line }),
      text(line, size - 0.24, COLUMNS[line]),
      text(-0.76, line, String(size - line)),
    );
  }
  [...stones].forEach((stone, point) => {
    if (stone === ".") return;
    const place = { cx: point % size, cy: Math.floor(point / size) };
    picture.append(svg("circle", { ...place, r: 0.47, class: stone === "X" ? "black" : "white" }));
  });
  for (const [vertex, r, name] of [[last, 0.22, "last"], [best, 0.36, "best"]]) {
    const place = locate(vertex, size);
    if (place) picture.append(svg("circle", { cx: place[0], cy: place[1], r, class: name }));
  }
  host.replaceChildren(picture);
}
