import { byId, DATA, html } from "sai_common/pages/elements.js";

/** @typedef {{name: string, games: number, moves: number, points_lost: number, mistakes: number}} Tally */
/** @typedef {{record: string, page: string, result: string, black: Tally, white: Tally}} Game */

/** @type {{players: Tally[], games: Game[], failures: string[], mistake_points: number}} */
const { players, games, failures, mistake_points: mistakePoints } = DATA;

/**
 * @template Row
 * @param {string} id
 * @param {Row[]} rows
 * @param {[heading: string, cell: (row: Row) => Node | string, isNumber?: boolean][]} columns
 */
function fillTable(id, rows, columns) {
  const look = (isNumber = false) => ({ class: isNumber ? "number" : "" });
  byId(id).append(
    html("tr", {}, ...columns.map(([heading, , isNumber]) => html("th", look(isNumber), heading))),
    ...rows.map((row) => html("tr", {}, ...columns.map(([, cell, isNumber]) => html("td", look(isNumber), cell(row))))),
  );
}

byId("summary").textContent =
  `${games.length} game${games.length === 1 ? "" : "s"}. A mistake loses ${mistakePoints} points or more. Players without a name are not added up.`;
fillTable("players", players, [
  ["player", (player) => player.name],
  ["games", (player) => String(player.games), true],
  ["points lost", (player) => player.points_lost.toFixed(1), true],
  ["a move", (player) => (player.points_lost / Math.max(player.moves, 1)).toFixed(2), true],
  ["mistakes", (player) => String(player.mistakes), true],
]);
fillTable("games", games, [
  ["record", (game) => html("a", { href: `./${encodeURIComponent(game.page)}` }, game.record)],
  ["Black", (game) => game.black.name],
  ["lost", (game) => game.black.points_lost.toFixed(1), true],
  ["White", (game) => game.white.name],
  ["lost", (game) => game.white.points_lost.toFixed(1), true],
  ["result", (game) => game.result],
]);
byId("failed").hidden = !failures.length;
byId("failed").append(...failures.map((failure) => html("p", { class: "warning" }, failure)));
