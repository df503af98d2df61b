const FORM = byId("settings").elements;
const FIRST_LEVEL = 3;
const COLOURS = { B: "Black", W: "White" };

/** All that a reload keeps: {start, moves, hasResigned, dead}. */
let game;
/** What the server has said of it. A new object marks the answers that are still on their way as stale. */
let view = {};
let cursor = null;
/** The person's actions are numbered, so that the answer to an earlier one never displaces a later one. */
let lastAction = 0, shownAction = 0;

const request = () => ({ start: game.start, moves: game.moves });
const isOver = () => Boolean(view.is_over || game.hasResigned);
const isOwnTurn = () => view.to_move === game.start.colour && !isOver();
const result = () => (game.hasResigned ? `${game.start.colour === "B" ? "W" : "B"}+R` : (view.count?.result ?? ""));

/** The person moves first in a game with no handicap as Black, and in one with a handicap as White. */
const firstOwnMove = () => Number((game.start.colour === "B") === game.start.handicap > 0);

/** The komi at which this very game would have been a draw. */
function evenKomi() {
  const margin = game.hasResigned ? view.analysis?.black_lead : view.count?.black_margin;
  return margin === undefined ? undefined : Math.round(2 * (game.start.komi + margin)) / 2;
}

function headline() {
  const last = game.moves.at(-1), name = DATA.levels[game.start.level];
  const about = `You play ${COLOURS[game.start.colour]} against ${name}. ${game.start.rules} rules, komi ${game.start.komi}.`;
  if (game.hasResigned) return ["You resigned", about];
  if (view.count) {
    const margin = view.count.black_margin, hasWon = margin > 0 === (game.start.colour === "B");
    const verdict = margin ? `${hasWon ? "You win" : "SAI wins"} by ${Math.abs(margin)}` : "A draw";
    return [verdict, `${view.count.result}. Pick a group to mark it dead or alive, or undo to play on.`];
  }
  if (view.is_over) return ["Counting…", about];
  if (!isOwnTurn()) return ["SAI is thinking…", about];
  if (view.hint) return ["Your move", `SAI would play ${view.hint[0].variation.join(" ")}. Numbers are points lost.`];
  return [last ? `SAI ${last === "pass" ? "passed" : `played ${last}`}. Your move` : "Your move", about];
}

function showBoard() {
  if (!view.stones) return;
  drawBoard(byId("board"), game.start.size, view.stones, {
    last: game.moves.at(-1), candidates: view.hint, dead: view.count?.dead, ownership: view.count?.black_ownership,
    cursor, ghost: isOwnTurn() && game.start.colour,
  });
}

function showEvaluation() {
  byId("evaluation").hidden = !byId("is-shown").checked;
  if (!view.analysis || byId("evaluation").hidden) return;
  const lead = view.count?.black_margin ?? view.analysis.black_lead, beta = view.count ? 20 : view.analysis.beta;
  const { komi } = game.start, alpha = lead + komi, winRate = sigmoid(beta * lead);
  byId("lead").textContent = leadText(lead);
  byId("win-rate").textContent = percent(winRate);
  byId("even-komi").textContent = alpha.toFixed(1);
  const reach = Math.min(Math.max(4 / beta, 10), 40);
  const range = [Math.floor(Math.min(alpha - reach, komi - 3)), Math.ceil(Math.max(alpha + reach, komi + 3))];
  drawKomiCurve(byId("curve"), { alpha, beta, komi, range, height: 190 });
}

function show() {
  [byId("status").textContent, byId("detail").textContent] = headline();
  for (const id of ["pass", "hint"]) byId(id).disabled = !isOwnTurn();
  byId("resign").disabled = isOver();
  byId("undo").disabled = game.moves.length <= firstOwnMove() && !game.hasResigned;
  byId("save").disabled = byId("review").disabled = !game.moves.length;
  const komi = isOver() ? evenKomi() : undefined;
  byId("offer").hidden = komi === undefined;
  byId("even").textContent = `A komi of ${komi} would have made this game even.`;
  byId("again").textContent = `Play again at komi ${komi}`;
  showBoard();
  showEvaluation();
}

/** Make `next` the game, if its moves are legal, and carry on from there. */
async function enter(next, action = ++lastAction) {
  const position = await ask("position", { start: next.start, moves: next.moves });
  if (action < shownAction) return;
  shownAction = action;
  keep("game", (game = next));
  const own = (view = { ...position, analysis: game.moves.length ? view.analysis : undefined });
  const fill = async (field, name, extra) => {
    own[field] = await ask(name, { ...request(), ...extra });
    if (view === own) show();
  };
  show();
  if (!isOwnTurn() && !isOver()) {
    const { move } = await ask("reply", request());
    if (view === own) await enter({ ...game, moves: [...game.moves, move] }, action);
    return;
  }
  own.analysed = fill("analysis", "analysis");
  await Promise.all([own.analysed, own.is_over && !game.hasResigned && fill("count", "count", { dead: game.dead })]);
}

async function pick(vertex) {
  if (isOwnTurn()) return enter({ ...game, moves: [...game.moves, vertex] });
  if (!view.count || vertex === "pass") return;
  const own = view;
  own.count = await ask("count", { ...request(), dead: own.count.dead, toggled: vertex });
  if (view !== own) return;
  keep("game", (game = { ...game, dead: own.count.dead }));
  show();
}

function undo() {
  const own = firstOwnMove(), length = game.moves.length;
  const kept = game.hasResigned ? length : Math.max(own, length - 1 - ((length - 1 - own) % 2));
  return enter({ start: game.start, moves: game.moves.slice(0, kept) });
}

async function hint() {
  const own = view;
  await own.analysed;
  own.hint = own.analysis.candidates;
  show();
}

const asSgf = async () => new Blob([(await ask("sgf", { ...request(), result: result() })).sgf], { type: "application/x-go-sgf" });

async function save() {
  const href = URL.createObjectURL(await asSgf());
  html("a", { href, download: "sai-game.sgf" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function offerChoices(select, choices, fallback) {
  const wanted = select.value;
  select.replaceChildren(...choices.map(([value, text]) => html("option", { value }, text)));
  select.value = choices.some(([value]) => String(value) === wanted) ? wanted : fallback;
}

function fitForm() {
  const { most_handicap: most, komi } = DATA.sizes[FORM.size.value];
  offerChoices(FORM.rules, Object.keys(komi).map((name) => [name, name]), Object.keys(komi)[0]);
  const stones = Array.from({ length: Math.max(most - 1, 0) }, (_, index) => [index + 2, `${index + 2} stones`]);
  offerChoices(FORM.handicap, [[0, "None"], ...stones], 0);
  FORM.komi.value = Number(FORM.handicap.value) ? 0.5 : komi[FORM.rules.value];
}

function fillForm(start) {
  FORM.size.value = start.size;
  fitForm();
  for (const [name, value] of Object.entries(start)) FORM[name].value = value;
}

function formSettings() {
  const numbers = ["size", "level", "handicap", "komi"].map((name) => [name, Number(FORM[name].value)]);
  return { ...Object.fromEntries(numbers), colour: FORM.colour.value, rules: FORM.rules.value };
}

function begin(start) {
  fillForm(start);
  byId("board").focus({ preventScroll: true });
  return enter({ start, moves: [] });
}

offerChoices(FORM.size, Object.keys(DATA.sizes).map((size) => [size, `${size} × ${size}`]), DATA.size);
offerChoices(FORM.level, Object.entries(DATA.levels).map(([number, name]) => [number, `${number} ${name}`]), FIRST_LEVEL);
fitForm();
FORM.size.onchange = FORM.rules.onchange = FORM.handicap.onchange = fitForm;
byId("settings").onsubmit = guarded((event) => (event.preventDefault(), begin(formSettings())));
const ACTIONS = {
  pass: () => pick("pass"), undo, hint, save,
  resign: () => enter({ ...game, hasResigned: true }),
  review: async () => openReview(await asSgf()),
  again: () => begin({ ...game.start, komi: evenKomi() }),
};
for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = guarded(action);
byId("is-shown").checked = kept("is-shown") ?? true;
byId("is-shown").onchange = ({ target }) => (keep("is-shown", target.checked), showEvaluation());
takeBoardInput(byId("board"), () => game.start.size, guarded(pick), (vertex) => ((cursor = vertex), showBoard()));
addEventListener("keydown", (event) => {
  if (event.target.closest("form") || event.altKey || event.ctrlKey || event.metaKey) return;
  byId({ p: "pass", u: "undo", h: "hint" }[event.key.toLowerCase()])?.click();
});
addEventListener("resize", showEvaluation);
game = kept("game");
if (!DATA.sizes[game?.start.size]) game = { start: formSettings(), moves: [] };
fillForm(game.start);
guarded(enter)(game);
