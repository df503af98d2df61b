let record;
/** Moves tried from the position that is shown, and what the server has said of where they lead. */
let trial = { moves: [] };
/** The moves last asked for. An answer to an earlier request must not displace them. */
let wanted = [];
let cursor = null;

const trialRequest = (moves) => ({ start: { sgf: record, turn: current }, moves });

function showTrial() {
  const { moves, position, analysis } = trial, now = standings()[current];
  const candidates = byId("shows-candidates").checked || moves.length ? analysis?.candidates : undefined;
  drawBoard(byId("board"), review.board, position?.stones ?? now.stones, {
    ...(moves.length ? { last: moves.at(-1) } : boardMarks(now)), ...(candidates && { best: undefined }),
    candidates, ownership: byId("shows-ownership").checked ? analysis?.black_ownership : undefined,
    cursor, ghost: position?.to_move,
  });
  byId("take-back").disabled = byId("return").disabled = !moves.length;
  const verdict = analysis && `${leadText(analysis.black_lead)}, Black wins ${percent(sigmoid(analysis.beta * analysis.black_lead))}`;
  byId("tried").textContent = moves.length
    ? `Trying ${moves.join(" ")}: ${verdict ? `${verdict}. SAI would go on ${analysis.candidates[0].variation.join(" ")}` : "…"}`
    : "Pick a point to try another move. A candidate's number is the points that it loses.";
}

async function tryMoves(moves) {
  wanted = moves;
  const position = await ask("position", trialRequest(moves)).catch((refusal) => {
    if (wanted === moves) wanted = trial.moves;
    throw refusal;
  });
  if (wanted !== moves) return;
  const own = (trial = { moves, position });
  showTrial();
  if (!moves.length && !byId("shows-candidates").checked && !byId("shows-ownership").checked) return;
  own.analysis = await ask("analysis", trialRequest(moves));
  if (trial === own) showTrial();
}

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", part; !(part = await reader.read()).done; ) {
    const whole = (rest + part.value).split("\n");
    rest = whole.pop();
    yield* whole;
  }
}

async function follow() {
  record = await keptRecord();
  if (!record) throw new Error("Drop an SGF file on this page to review it.");
  const moves = [];
  for await (const line of lines(await post("review", { sgf: record }))) {
    const part = JSON.parse(line);
    moves.push(...part.moves);
    Object.assign(byId("progress"), { max: part.length + 1, value: moves.length });
    byId("trying").hidden = false;
    showReview({ ...part, moves });
  }
}

let shownMove, waiting;
showBoard = () => {
  if (shownMove !== current) {
    shownMove = current;
    trial = { moves: (wanted = []) };
    clearTimeout(waiting); // a held key passes many positions that nobody looks at
    waiting = setTimeout(() => wanted.length || guarded(tryMoves)([]), 120);
  }
  showTrial();
};
byId("played").before(byId("trying"));
byId("warnings").before(byId("progress"));
byId("board").title = "";
byId("board").ariaLabel = "The board. Arrow keys choose a point, and Enter tries a move there.";
takeBoardInput(byId("board"), () => review.board, guarded((vertex) => tryMoves([...trial.moves, vertex])), (vertex) => {
  cursor = vertex;
  showTrial();
});
byId("board").onmousedown = (event) => event.preventDefault(); // so that the arrow keys still step through the game
byId("take-back").onclick = guarded(() => tryMoves(trial.moves.slice(0, -1)));
byId("return").onclick = guarded(() => tryMoves([]));
byId("shows-candidates").onchange = byId("shows-ownership").onchange = guarded(() => tryMoves([...wanted]));
guarded(follow)().then(() => (byId("progress").hidden = true));
