// The page of play. Each action changes the game at once; then all is asked for, and drawn, from that game.
import { byId, controlById, setTexts } from "sai_common/pages/elements.js";
import { Pointer, takeKeys } from "sai_common/pages/pointer.js";
import { keep, kept } from "sai_common/pages/tab.js";
import { download, openReview, takeFiles } from "../common/files.js";
import { Questions } from "../common/server.js";
import { ask, sgfOf, withAnswers } from "./asking.js";
import { fillForm, formSettings } from "./form.js";
import {
  hasOwnMoves,
  isCounted,
  isOwnTurn,
  isUsable,
  pick,
  positionOf,
  redo,
  resign,
  undo,
  withLevel,
} from "./game.js";
import { evenKomi, hinted, showBoard, showPanels } from "./view.js";

/**
 * @import { Game, Start } from "./game.js"
 * @import { Scene } from "./view.js"
 */

const stored = kept("game");
/** @type {Game} */
let game = isUsable(stored) ? stored : { start: formSettings(), moves: [] };
let hasHint = false;
let isEvaluated = kept("is-shown") ?? true;
let problem = "";
/** @type {Scene} */
let scene;

const questions = new Questions(show);
const pointer = new Pointer(byId("board"), {
  pick: (vertex) => act((now) => pick(now, vertex)),
  hasLine: (vertex) => hinted(scene).some(({ variation }) => variation[0] === vertex),
  redraw: () => showBoard(scene, pointer),
});

function show() {
  const before = game;
  game = withAnswers(game, questions);
  if (game.moves !== before.moves && pointer.isPreview) pointer.forget();
  keep("game", game);
  const known = ask(game, isEvaluated || hasHint, questions);
  if (isCounted(game) && known.count && byId("count").hidden) byId("panel").scrollTop = 0;
  scene = { ...known, game, hasHint, isEvaluated, isStuck: Boolean(questions.trouble) };
  showBoard(scene, pointer);
  showPanels(scene);
  setTexts({ problem: [questions.trouble, problem].filter(Boolean).join(" ") });
}

/** @param {(game: Game) => Game | string} action A text says why it was refused. */
function act(action) {
  const next = action(game);
  problem = typeof next === "string" ? next : "";
  if (typeof next !== "string") {
    hasHint &&= next.moves === game.moves && isOwnTurn(next);
    game = next;
  }
  pointer.forget();
  show();
}

/** @param {string} text */
const complain = (text) => act(() => text);

/** @param {Start} start */
function begin(start) {
  act(() => ({ start, moves: [] }));
  fillForm(start);
  byId("panel").scrollTop = 0;
  byId("board").focus();
}

/** @param {Start} start */
function askToBegin(start) {
  if (!hasOwnMoves(game)) return begin(start);
  const dialog = /** @type {HTMLDialogElement} */ (byId("question"));
  setTexts({ "question-text": `A new game replaces this one, which is at move ${positionOf(game).moveNumber}.` });
  byId("keep").onclick = () => dialog.close();
  byId("discard").onclick = () => {
    dialog.close();
    begin(start);
  };
  dialog.showModal();
}

/** @param {(sgf: string) => unknown} use */
const withSgf = (use) =>
  sgfOf(game, questions)
    .then(use)
    .catch((error) => complain(error.message));

const buttons = {
  pass: () => act((now) => pick(now, "pass")),
  undo: () => act(undo),
  redo: () => act(redo),
  resign: () => act(resign),
  hint: () => {
    hasHint = !hasHint && isOwnTurn(game);
    act((now) => now);
  },
  again: () => begin({ ...game.start, komi: evenKomi(scene) ?? game.start.komi }),
  save: () => withSgf((sgf) => download(sgf, "sai-game.sgf")),
  review: () => withSgf((sgf) => openReview(new Blob([sgf]), questions)),
};
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
takeKeys({ ...pointer.arrowKeys, p: buttons.pass, u: buttons.undo, r: buttons.redo, h: buttons.hint });
takeFiles("to-play", questions, complain);
pointer.followLines(byId("candidates"));
byId("level").onchange = () => act((now) => withLevel(now, formSettings().level));
byId("is-shown").onchange = () => {
  isEvaluated = controlById("is-shown").checked;
  keep("is-shown", isEvaluated);
  show();
};
byId("settings").onsubmit = (event) => {
  event.preventDefault();
  askToBegin(formSettings());
};
addEventListener("resize", show);

fillForm(game.start);
show();
const offer = kept("offer");
keep("offer", null);
if (offer) askToBegin({ ...offer, level: game.start.level });
