const STANDINGS = [DATA.start, ...DATA.moves];
const LAST = DATA.moves.length;
const QUARTILE_LOGIT = Math.log(3);
const MISTAKES_SHOWN = 5;
const MISTAKES = DATA.moves
  .filter((move) => move.points_lost >= DATA.mistake_points)
  .sort((a, b) => b.points_lost - a.points_lost)
  .slice(0, MISTAKES_SHOWN);
const KOMI_RANGE = span([DATA.komi, ...STANDINGS.map((standing) => standing.black_lead + DATA.komi)], 0)
  .map((end, side) => Math.round(end) + (side ? 10 : -10));
let current = 0;

function showCurve() {
  const { black_lead: lead, beta } = STANDINGS[current];
  const komi = Number(byId("komi").value), alpha = lead + DATA.komi;
  const winRate = sigmoid(beta * (alpha - komi));
  byId("komi-reading").textContent = `${komi.toFixed(1)}: Black wins ${percent(winRate)}`;
  drawChart(byId("curve"), {
    series: [{ points: sigmoidPoints(alpha, beta, ...KOMI_RANGE), colour: "var(--violet)" }],
    marks: [{ x: komi, y: winRate, colour: "var(--violet)" }],
    cursor: komi, yRange: [0, 1], yText: percent, xLabel: "komi", height: 160, label: "Win rate against komi",
    onPick: (picked) => {
      byId("komi").value = picked;
      showCurve();
    },
  });
}

function showGraph() {
  const points = STANDINGS.map((standing, number) => [number, standing.black_lead, QUARTILE_LOGIT / standing.beta]);
  drawChart(byId("graph"), {
    series: [{ points, colour: "var(--blue)" }],
    marks: MISTAKES.map((move) => ({ x: move.number, y: move.black_lead, colour: "var(--red)" })),
    yRange: span([-3, 3, ...points.flatMap(([, lead, margin]) => [lead - margin, lead + margin])], 0.04),
    xRange: [0, Math.max(LAST, 1)], xStep: 1, cursor: current, xLabel: "move", label: "Score graph",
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
  current = Math.min(Math.max(number, 0), LAST);
  const now = STANDINGS[current];
  drawBoard(byId("board"), DATA.board, now.stones, { last: now.move, best: now.best_move !== now.move && now.best_move });
  byId("move").value = current;
  const texts = {
    played: current ? `Move ${current}: ${now.colour === "B" ? "Black" : "White"} ${now.move}` : "Start",
    advice: advice(now),
    comment: current ? now.comment : DATA.comment,
    lead: leadText(now.black_lead),
    "win-rate": percent(now.black_win_rate),
    "even-komi": (now.black_lead + DATA.komi).toFixed(1),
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
  byId("players").textContent = `● ${DATA.black || "Black"}  ○ ${DATA.white || "White"}`;
  const facts = [`${DATA.board}×${DATA.board}`, `${DATA.rules} rules`, `komi ${DATA.komi}`];
  facts.push(DATA.result && `result ${DATA.result}`, DATA.count && `SAI counts ${DATA.count}`);
  byId("about").textContent = [...facts, `reviewed by SAI at ${DATA.visits} visits a move`].filter(Boolean).join(" · ");
  byId("warnings").append(...DATA.warnings.map((warning) => html("p", { class: "warning" }, warning)));
  for (const move of MISTAKES) {
    const loss = html("b", {}, `−${move.points_lost.toFixed(1)}`);
    const button = html("button", { value: move.number }, `${move.number}. ${move.colour} ${move.move} `, loss);
    button.onclick = () => goTo(move.number);
    byId("mistakes").append(button);
  }
  if (!MISTAKES.length) byId("mistakes").append(`No move lost ${DATA.mistake_points} points or more.`);
}

function onBoardClick({ target }) {
  const isStone = target.matches(".black, .white");
  const place = isStone ? `${target.getAttribute("cx")},${target.getAttribute("cy")}` : null;
  const move = DATA.moves.slice(0, current).findLast((one) => String(locate(one.move, DATA.board)) === place);
  goTo(move && move.number !== current ? move.number : current + 1);
}

function onKey(event) {
  if (event.target === byId("komi") || event.altKey || event.ctrlKey || event.metaKey) return;
  const target = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: LAST }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  goTo(target);
}

showHeading();
byId("move").max = LAST;
Object.assign(byId("komi"), { min: KOMI_RANGE[0], max: KOMI_RANGE[1], value: DATA.komi, oninput: showCurve });
byId("move").oninput = (event) => goTo(Number(event.target.value));
byId("first").onclick = () => goTo(0);
byId("previous").onclick = () => goTo(current - 1);
byId("next").onclick = () => goTo(current + 1);
byId("last").onclick = () => goTo(LAST);
byId("board").onclick = onBoardClick;
addEventListener("keydown", onKey);
addEventListener("resize", () => goTo(current));
goTo(Number.parseInt(location.hash.slice(1), 10) || 0);
