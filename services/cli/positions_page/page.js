// The page before this one has a #positions, and a lookOfRun(name) that gives {name, colour}.

function drawSigmoids(host, { board, komi, nets }) {
  const curves = nets.filter((net) => net.beta != null), dots = nets.filter((net) => net.beta == null);
  const centres = [...nets.map((net) => net.black_alpha ?? net.komi), ...(komi == null ? [] : [komi])];
  const range = [Math.min(...centres) - 2 * board, Math.max(...centres) + 2 * board], named = new Set();
  const series = [...curves, ...dots].map((net) => {
    const { name, colour } = lookOfRun(net.run), isNew = !named.has(name);
    named.add(name);
    const points = net.beta == null ? [[net.komi, net.black_win_rate]] : sigmoidPoints(net.black_alpha, net.beta, ...range);
    return { points, colour, name: isNew ? name : undefined };
  });
  drawChart(host, {
    series, cursor: komi ?? undefined, xRange: range, yRange: [0, 1], yText: percent, height: 240, xLabel: "komi",
    label: "Black's win rate against komi",
  });
}

function showPositions() {
  const hosts = DATA.positions.map(() => html("div"));
  byId("positions").replaceChildren(...DATA.positions.map((position, index) => {
    const board = html("div"), note = `${position.to_move} to move. Black's win rate by each run's best net, without search.`;
    drawBoard(board, position.board, position.stones);
    return html("section", { class: "card" },
      html("h2", {}, `${position.name} `, html("small", {}, note)), html("div", { class: "position" }, board, hosts[index]));
  }));
  DATA.positions.forEach((position, index) =>
    position.nets.length ? drawSigmoids(hosts[index], position) : hosts[index].append("No net can judge this board."));
}

showPositions();
addEventListener("resize", showPositions);
