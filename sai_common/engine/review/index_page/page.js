/** `columns` has each heading with a function from a row to its cell, and whether that is a number. */
function fillTable(id, rows, columns) {
  const line = (tag, content) =>
    html("tr", {}, ...columns.map((column) => html(tag, column[2] ? { class: "number" } : {}, content(column))));
  byId(id).append(line("th", ([heading]) => heading), ...rows.map((row) => line("td", ([, cell]) => cell(row))));
}

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
byId("summary").textContent =
  `${counted(DATA.games.length, "game")}. A mistake loses ${DATA.mistake_points} points or more.`;
fillTable("players", DATA.players, [
  ["player", (player) => player.name],
  ["games", (player) => player.games, true],
  ["points lost", (player) => player.points_lost.toFixed(1), true],
  ["a move", (player) => (player.points_lost / Math.max(player.moves, 1)).toFixed(2), true],
  ["mistakes", (player) => player.mistakes, true],
]);
fillTable("games", DATA.games, [
  ["record", (game) => html("a", { href: `./${encodeURIComponent(game.page)}` }, game.record)],
  ["Black", (game) => game.black.name],
  ["lost", (game) => game.black.points_lost.toFixed(1), true],
  ["White", (game) => game.white.name],
  ["lost", (game) => game.white.points_lost.toFixed(1), true],
  ["result", (game) => game.result],
]);
byId("failed").hidden = !DATA.failures.length;
byId("failed").append(...DATA.failures.map((failure) => html("p", { class: "warning" }, failure)));
