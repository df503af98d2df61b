// Fitted by benchmarks.honesty. The curve's own quartiles, at 1.1, hold too few: whoever is behind gambles.
const QUARTILE_LOGIT = 1.55;
const MISTAKES_SHOWN = 5;
let review;
let current = 0;

const standings = () => [review.start, ...review.moves];
const mistakes = () =>
  review.moves
    .filter((move) => move.points_lost >= review.mistake_points)
    .sort((a, b) => b.points_lost - a.points_lost)
    .slice(0, MISTAKES_SHOWN);
const komiRange = () =>
  span([review.komi, ...standings().map((standing) => standing.black_lead + review.komi)], 0)
    .map((end, side) => Math.round(end) + (side ? 10 : -10));
const boardMarks = (now) => ({ last: now.move, best: now.best_move !== now.move && now.best_move });

/** A page that lets the reader try moves replaces it. */
let showBoard = () => drawBoard(byId("board"), review.board, standings()[current].stones, boardMarks(standings()[current]));

function showCurve() {
  const { black_lead: lead, beta } = standings()[current];
  const komi = Number(byId("komi").value), alpha = lead + review.komi;
  byId("komi-reading").textContent = `${komi.toFixed(1)}: Black wins ${percent(sigmoid(beta * (alpha - komi)))}`;
  const onPick = (picked) => {
    byId("komi").value = picked;
    showCurve();
  };
  drawKomiCurve(byId("curve"), { alpha, beta, komi, range: komiRange(), height: 160, onPick });
}

function showGraph() {
  const points = standings().map((standing, number) => [number, standing.black_lead, QUARTILE_LOGIT / standing.beta]);
  drawChart(byId("graph"), {
    series: [{ points, colour: "var(--blue)" }],
    marks: mistakes().map((move) => ({ x: move.number, y: move.black_lead, colour: "var(--red)" })),
    yRange: span([-3, 3, ...points.flatMap(([, lead, margin]) => [lead - margin, lead + margin])], 0.04),
    xRange: [0, Math.max(review.length ?? review.moves.length, 1)], xStep: 1, cursor: current, xLabel: "move", label: "Score graph",
    onPick: (picked) => goTo(Math.round(picked)),
  });
}

function advice(move) {
  if (!current) return "Step with the arrow keys, the buttons or the graph.";
  if (move.best_move === move.move) return "The best move.";
  const verdict = move.points_lost < 0.5 ? "About as good as the best" : `Loses ${move.points_lost.toFixed(1)} points`;
  return `${verdict}. SAI's choice, in green: ${move.variation.join(" ")}`;
}

function goTo(number) {
  current = Math.min(Math.max(number, 0), review.moves.length);
  const now = standings()[current];
  showBoard();
  byId("move").value = current;
  const texts = {
    played: current ? `Move ${current}: ${now.colour === "B" ? "Black" : "White"} ${now.move}` : "Start",
    advice: advice(now),
    comment: current ? now.comment : review.comment,
    lead: leadText(now.black_lead),
    "win-rate": percent(now.black_win_rate),
    "even-komi": (now.black_lead + review.komi).toFixed(1),
    beta: now.beta.toFixed(2),
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  for (const button of byId("mistakes").querySelectorAll("button")) {
    button.setAttribute("aria-current", Number(button.value) === current);
  }
  showGraph();
  showCurve();
}

function showHeading() {
  byId("players").textContent = `● ${review.black || "Black"}  ○ ${review.white || "White"}`;
  const facts = [`${review.board}×${review.board}`, `${review.rules} rules`, `komi ${review.komi}`];
  facts.push(review.result && `result ${review.result}`, review.count && `SAI counts ${review.count}`);
  byId("about").textContent = [...facts, `reviewed by SAI at ${review.visits} visits a move`].filter(Boolean).join(" · ");
  byId("warnings").replaceChildren(...review.warnings.map((warning) => html("p", { class: "warning" }, warning)));
  byId("mistakes").replaceChildren();
  for (const move of mistakes()) {
    const loss = html("b", {}, `−${move.points_lost.toFixed(1)}`);
    const button = html("button", { value: move.number }, `${move.number}. ${move.colour} ${move.move} `, loss);
    button.onclick = () => goTo(move.number);
    byId("mistakes").append(button);
  }
  if (!mistakes().length) byId("mistakes").append(`No move lost ${review.mistake_points} points or more.`);
}

function onBoardClick({ target }) {
  const isStone = target.matches(".black, .white");
  const place = isStone ? `${target.getAttribute("cx")},${target.getAttribute("cy")}` : null;
  const move = review.moves.slice(0, current).findLast((one) => String(locate(one.move, review.board)) === place);
  goTo(move && move.number !== current ? move.number : current + 1);
}

function onKey(event) {
  if (event.target === byId("komi") || event.altKey || event.ctrlKey || event.metaKey) return;
  const target = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: review.moves.length }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  goTo(target);
}

/** It may be called again, with more moves. */
function showReview(data) {
  const isFirst = !review, komi = isFirst ? data.komi : byId("komi").value;
  review = data;
  showHeading();
  byId("move").max = review.moves.length;
  Object.assign(byId("komi"), { min: komiRange()[0], max: komiRange()[1], value: komi });
  goTo(isFirst ? Number.parseInt(location.hash.slice(1), 10) || 0 : current);
  if (!isFirst) return;
  byId("komi").oninput = showCurve;
  byId("move").oninput = (event) => goTo(Number(event.target.value));
  byId("first").onclick = () => goTo(0);
  byId("previous").onclick = () => goTo(current - 1);
  byId("next").onclick = () => goTo(current + 1);
  byId("last").onclick = () => goTo(review.moves.length);
  addEventListener("keydown", onKey);
  addEventListener("resize", () => goTo(current));
}

byId("board").onclick = onBoardClick;
if (DATA.start) showReview(DATA);
