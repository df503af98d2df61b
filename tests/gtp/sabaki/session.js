// Drives the engine in the arguments as Sabaki does, and prints what came back.
const { Controller, ControllerStateTracker } = require("@sabaki/gtp");

async function main([program, ...options]) {
  const controller = new Controller(program, options);
  const tracker = new ControllerStateTracker(controller);
  const ask = async (name, ...args) => (await controller.sendCommand({ name, args })).content;
  const play = (colour, vertex) => ({ name: "play", args: [colour, vertex] });
  const handicap = { name: "set_free_handicap", args: ["C3", "E5"] };
  controller.start();

  const state = { komi: 0.5, boardsize: [7, 7] };
  await tracker.sync({ ...state, history: [handicap, play("W", "D4"), play("B", "pass"), play("W", "D3")] });
  await tracker.sync({ ...state, history: [handicap, play("W", "C5"), play("B", "E4")] });
  const seen = { black: await ask("list_stones", "b"), white: await ask("list_stones", "w"), analysis: [] };
  seen.komi = await ask("get_komi");

  await controller.sendCommand({ name: "kata-analyze", args: ["W", "5"] }, ({ line }) => {
    if (line.startsWith("info ") && seen.analysis.push(line) === 3) ask("protocol_version");
  });
  seen.generated = await ask("kata-genmove_analyze", "W", "50");
  await controller.stop();
  console.log(JSON.stringify(seen));
}

main(process.argv.slice(2));
