// The page of play. Each action changes the game at once; then all is asked for, and drawn, from that game.
import { byId, controlById, setTexts } from "sai_common/pages/elements.js";
import { guardGestures, takeKeys } from "sai_common/pages/gestures.js";
import { Pointer } from "sai_common/pages/pointer.js";
import { keep, kept } from "sai_common/pages/tab.js";
import { download, openReview, takeFiles } from "../common/files.js";
import { Questions } from "../common/server.js";
import { shelfTrouble } from "../common/shelf.js";
import { ask, sgfOf, withAnswers } from "./asking.js";
import { fillForm, formSettings } from "./form.js";
import { isCounted, isOwnTurn, isUsable, pick, redo, resign, undo, withLevel } from "./game.js";
import { keepGame, makeTabsGame, shelveGame, withFile } from "./keeping.js";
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
  keepGame(game);
  const known = ask(game, isEvaluated || hasHint, questions);
  if (isCounted(game) && known.count && byId("count").hidden) byId("panel").scrollTop = 0;
  scene = {
    ...known,
    game,
    hasHint,
    isEvaluated,
    isStuck: Boolean(questions.trouble),
    isRefused: Boolean(questions.refusal),
  };
  showBoard(scene, pointer);
  showPanels(scene);
  setTexts({ problem: [questions.trouble, shelfTrouble(), problem].filter(Boolean).join(" ") });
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

/** @param {Start} start The game before it stays on the shelf. */
function begin(start) {
  makeTabsGame({ start, moves: [] }, null);
  act(() => ({ start, moves: [] }));
  fillForm(start);
  byId("panel").scrollTop = 0;
  scrollTo(0, 0);
  byId("board").focus();
}

/** @type {(work: Promise<unknown>) => void} */
const attempt = (work) => work.catch((error) => complain(error.message));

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
  save: () => {
    const { name } = shelveGame(game);
    attempt(sgfOf(game, questions).then((sgf) => download(sgf, name)));
  },
  review: () => attempt(withFile(shelveGame(game), questions).then(({ id }) => openReview(id))),
};
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
guardGestures();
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
  begin(formSettings());
};
addEventListener("resize", show);

fillForm(game.start);
show();
const offer = kept("offer");
keep("offer", null);
if (offer) begin({ ...offer, level: game.start.level });
