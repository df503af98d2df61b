import { candidateItems, drawBoard } from "sai_common/pages/board.js";
import { byId, controlById, html, setButtons, setEnabled, setShown, setTexts } from "sai_common/pages/elements.js";
import { showFigures } from "sai_common/pages/figures.js";
import { COLOUR_NAMES, numberedLine } from "sai_common/pages/rules.js";
import { canUndo, deadStones, isCounted, isOver, isOwnTurn, positionOf, rulesOf } from "./game.js";

/**
 * @import { Candidate } from "sai_common/pages/board.js"
 * @import { Pointer } from "sai_common/pages/pointer.js"
 * @import { Count, Known } from "./asking.js"
 * @import { Game } from "./game.js"
 * @typedef {Known & {game: Game, hasHint: boolean, isEvaluated: boolean, isStuck: boolean, isRefused: boolean}} Scene
 */

const COUNTED_BETA = 20; // a step
const ROWS = {
  territory: "Territory",
  stones: "Living stones",
  prisoners: "Prisoners",
  dead_stones: "Dead stones taken",
  komi: "Komi",
  handicap: "For the handicap",
  other: "By these rules",
  total: "Total",
};

/** @type {Record<string, string>} */
const LEFT_OUT = {
  seki: "in a seki",
  connection: "that must be filled to connect",
  defence: "that must be filled to defend",
};

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(scene: Scene) => number | undefined} The komi at which this very game would have been a draw. */
export const evenKomi = ({ game, analysis, count }) => {
  const margin = game.hasResigned ? analysis?.black_lead : count?.black_margin;
  return margin === undefined || count?.open.length ? undefined : Math.round(2 * (game.start.komi + margin)) / 2;
};

/** @type {(scene: Scene) => Candidate[]} */
export const hinted = ({ hasHint, analysis }) => (hasHint && analysis?.candidates) || [];

/** @type {(scene: Scene) => string[]} */
const headline = (scene) => {
  const { game, count, analysis, hasHint, isStuck } = scene;
  const rules = rulesOf(game.start);
  const marking = rules.removes_dead_stones
    ? "Pick a group to mark it dead or alive, or undo to play on."
    : "Every stone on the board counts. Undo to play on.";
  if (game.hasResigned) return ["You resigned", "Undo to play on."];
  if (count) {
    const margin = count.black_margin;
    const hasWon = margin > 0 === (game.start.colour === "B");
    const verdict = margin ? `${hasWon ? "You win" : "SAI wins"} by ${Math.abs(margin)}` : "A draw";
    const remedy = game.isRevised
      ? "Some points count for nobody. Mark any dead group among them."
      : "Borders are still open, so this may not be the true result. Undo to close them.";
    const totals = `Black ${count.sides.B.total}, White ${count.sides.W.total}`;
    return [verdict, `${margin ? `${count.result}. ` : ""}${totals}. ${count.open.length ? remedy : marking}`];
  }
  if (scene.isRefused && !isOwnTurn(game)) return ["SAI cannot go on", "Undo, or start a new game."];
  if (isCounted(game)) return [isStuck ? "Waiting for SAI…" : "Counting…", marking];
  if (!isOwnTurn(game)) return [isStuck ? "Waiting for SAI…" : "SAI is thinking…", ""];
  const last = game.moves.at(-1);
  const status = last ? `SAI ${last === "pass" ? "passed" : `played ${last}`}. Your move` : "Your move";
  if (!hasHint)
    return [status, last === "pass" ? "Pass too to end the game." : `You play ${COLOUR_NAMES[game.start.colour]}.`];
  return [
    status,
    analysis ? "Numbers are points lost. Point at a move, or tap it, to see its line." : "Looking for a hint…",
  ];
};

/** @type {(scene: Scene, pointer: Pointer) => void} */
export const showBoard = (scene, { vertex: cursor, line: pointed }) => {
  const { game, count } = scene;
  const position = positionOf(game);
  const candidates = hinted(scene);
  const chosen = candidates.find(({ variation }) => variation[0] === (pointed ?? cursor));
  if (chosen) {
    const { stones, numbers } = numberedLine(position, game.start.colour, chosen.variation);
    return drawBoard(byId("board"), position.size, stones, { numbers, cursor });
  }
  drawBoard(byId("board"), position.size, position.stones, {
    last: position.last?.move,
    candidates,
    dead: deadStones(game),
    ownership: count?.black_ownership,
    open: count?.open,
    leftOut: Object.values(count?.left_out ?? {}).flat(),
    cursor,
    ghost: isOwnTurn(game) ? game.start.colour : undefined,
  });
};

/** @type {(count: Count | undefined) => void} While another count is on its way, the table keeps only its shape. */
const showTally = (count) => {
  if (!count) {
    for (const cell of byId("tally").querySelectorAll("th + td, td + td")) cell.textContent = "…";
    return setTexts({ borders: "", "left-out": "" });
  }
  const { B: black, W: white } = count.sides;
  const heads = [html("th", { class: "stone" }, "Black"), html("th", { class: "stone of-W" }, "White")];
  const rows = Object.entries(ROWS)
    .filter(([name]) => name in black || name in white)
    .map(([name, title]) => {
      const cells = [black, white].map((side) => html("td", {}, String(side[name] ?? "")));
      return html("tr", {}, html("th", { scope: "row" }, title), ...cells);
    });
  byId("tally").replaceChildren(html("tr", {}, html("td"), ...heads), ...rows);
  const open = `The ${count.open.length} points in red count for nobody, as both colours reach them.`;
  const neutral = count.neutral.length ? `Nobody gets ${counted(count.neutral.length, "neutral point")}.` : "";
  const reasons = Object.entries(count.left_out).filter(([, points]) => points.length);
  const leftOut = reasons.map(([reason, points]) => `${counted(points.length, "point")} ${LEFT_OUT[reason]}`);
  setTexts({
    borders: count.open.length ? open : neutral,
    "left-out": leftOut.length ? `Ringed in blue, and no territory: ${leftOut.join("; ")}.` : "",
  });
};

/** @type {(scene: Scene) => void} */
export const showPanels = (scene) => {
  const { game, count, analysis, isEvaluated } = scene;
  const { start } = game;
  const { prisoners, moveNumber } = positionOf(game);
  const [status, detail] = headline(scene);
  const komi = start.steps ? undefined : evenKomi(scene);
  const handicap = start.handicap ? `, ${start.handicap} handicap stones` : "";
  setTexts({
    status,
    detail,
    again: komi === undefined ? "" : `Play again at the even komi, ${komi}`,
    about: `${rulesOf(start).name} rules, komi ${start.komi}${handicap}.`,
    "move-number": String(moveNumber),
    black: start.colour === "B" ? "You" : "SAI",
    white: start.colour === "W" ? "You" : "SAI",
    "black-prisoners": counted(prisoners.B, "prisoner"),
    "white-prisoners": counted(prisoners.W, "prisoner"),
  });
  setButtons(byId("candidates"), candidateItems(hinted(scene)));
  setEnabled({
    pass: isOwnTurn(game),
    hint: isOwnTurn(game),
    resign: !isOver(game),
    undo: canUndo(game),
    redo: game.undone?.length,
    save: moveNumber,
    review: moveNumber,
  });
  if (!isCounted(game)) byId("tally").replaceChildren();
  showTally(count);
  setShown({ again: komi !== undefined, evaluation: isEvaluated, count: byId("tally").children.length });
  controlById("level").value = String(start.level);
  controlById("is-shown").checked = isEvaluated;
  if (isEvaluated) showFigures(count ? { black_lead: count.black_margin, beta: COUNTED_BETA } : analysis, start.komi);
};
