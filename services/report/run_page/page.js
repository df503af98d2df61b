import { drawBoard } from "sai_common/pages/board.js";
import { byId, DATA, html } from "sai_common/pages/elements.js";
import { card, drawAtEveryWidth, showCharts, showPositions, tableCard } from "../shared_page/parts.js";

const { status } = DATA;

/** @param {{moves: string[], positions: string[], result: string, komi: number, generation: number}} game */
function gameCard({ moves, positions, result, komi, generation }) {
  const [board, reading] = [html("div"), html("output")];
  const slider = html("input", { type: "range", min: 0, max: moves.length, value: moves.length, "aria-label": "Move" });
  const show = () => {
    const number = Number(/** @type {HTMLInputElement} */ (slider).value);
    const last = moves[number - 1];
    drawBoard(board, status.board, positions[number], { last });
    reading.textContent = last ? `${number}. ${last}` : "start";
  };
  slider.oninput = show;
  show();
  return card(
    result,
    `komi ${komi}, generation ${generation}`,
    board,
    html("div", { class: "controls" }, slider, reading),
  );
}

function showFigures() {
  byId("heading").textContent = `${status.board}×${status.board} training run ${status.run}`;
  const panel = status.panel_is_own ? "its panel was formed from its own early nets" : "";
  byId("about").textContent = [`${status.preset} preset`, status.state, status.failure, panel]
    .filter(Boolean)
    .join(" · ");
  const figures = {
    Games: status.games.toLocaleString("en"),
    Positions: status.positions.toLocaleString("en"),
    Generation: status.generation,
    Net: status.net_size,
    "Fair komi": status.fair_komi?.toFixed(1),
    "Panel score":
      status.panel_score == null ? null : `${status.panel_score.toFixed(2)} ± ${status.panel_margin.toFixed(2)}`,
  };
  for (const [name, value] of Object.entries(figures)) {
    byId("figures").append(html("div", {}, html("dt", {}, name), html("dd", {}, String(value ?? "–"))));
  }
}

showFigures();
byId("tables").append(...DATA.tables.map(tableCard));
drawAtEveryWidth(() => showCharts(DATA.charts));
byId("games").append(...DATA.games.map(gameCard));
showPositions();
