// The list of all that the player has played or opened.
import { byId, html, setTexts } from "sai_common/pages/elements.js";
import { guardGestures } from "sai_common/pages/gestures.js";
import { COLOUR_NAMES } from "sai_common/pages/rules.js";
import { keep, kept } from "sai_common/pages/tab.js";
import { openReview, takeFiles } from "../common/files.js";
import { Questions } from "../common/server.js";
import { emptyBin, enterOlderRecords, entries, followEntry, updateEntry } from "../common/shelf.js";
import { isCounted, isUsable, positionOf, rulesOf } from "../play/game.js";
import { makeTabsGame, withFile } from "../play/keeping.js";
import { saveReview } from "../review/stored.js";

/**
 * @import { Entry } from "../common/shelf.js"
 * @import { Game } from "../play/game.js"
 */

let problem = kept("unopened") ?? "";
const questions = new Questions(showProblem);

function showProblem() {
  setTexts({ problem: questions.trouble || problem });
}

/** @param {string} text */
function complain(text) {
  problem = text;
  showProblem();
}

/** @param {Game} game */
function aboutGame(game) {
  const { size, colour, komi } = game.start;
  const state = game.hasResigned ? "resigned" : isCounted(game) ? "finished" : "unfinished";
  const facts = [`${size}×${size}`, `${rulesOf(game.start).name} rules`, `komi ${komi}`];
  return [`You had ${COLOUR_NAMES[colour]}`, ...facts, `${positionOf(game).moveNumber} moves`, state].join(" · ");
}

/** @type {(entry: Entry, isDeleted: boolean) => void} It is gone for good once this page is opened again. */
const setDeleted = ({ id, time }, isDeleted) => {
  updateEntry(id, { isDeleted, time });
  if (kept("game-id") === id) keep("game", null);
  show();
  /** @type {HTMLElement} */ (byId(id).querySelector("button:last-child")).focus();
};

/** @type {(entry: Entry) => Record<string, () => unknown>} By their buttons' words. */
const actionsOf = (entry) => {
  if (entry.isDeleted) return { Restore: () => setDeleted(entry, false) };
  const { game, id } = entry;
  /** @type {Record<string, () => unknown>} */
  const actions = {
    Review: async () => openReview((await withFile(entry, questions)).id),
    Save: async () => saveReview(await withFile(entry, questions), questions),
    Delete: () => setDeleted(entry, true),
  };
  if (!game) return actions;
  const play = () => {
    makeTabsGame(game, id);
    location.assign("/");
  };
  return { Open: play, ...actions };
};

/** @param {Entry} entry */
function row(entry) {
  const { id, name, time, game, place, isDeleted } = entry;
  const when = time && new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  const facts = [game ? aboutGame(game) : entry.about, place?.tried.length && "with tried lines", when];
  const about = html("p", { class: "faint" }, isDeleted ? "Deleted." : facts.filter(Boolean).join(" · "));
  const buttons = Object.entries(actionsOf(entry)).map(([word, action]) => {
    const button = html("button", { "aria-label": `${word} ${name}` }, word);
    button.onclick = () => Promise.resolve(action()).catch((error) => complain(`${name}: ${error.message}`));
    return button;
  });
  const words = html("div", {}, html("h2", {}, name), about);
  return html("li", { id, class: "card" }, words, html("div", { class: "choices" }, ...buttons));
}

function show() {
  const listed = entries().filter(({ game }) => !game || isUsable(game));
  byId("games").replaceChildren(...listed.map(row));
  const kinds = "The games that you play and the files that you open, with their reviews and tried lines";
  setTexts({ summary: `${kinds}, ${listed.length ? "are kept in this browser" : "will be listed here"}.` });
  showProblem();
}

keep("unopened", "");
guardGestures();
takeFiles("to-games", questions, complain);
followEntry("", show);
emptyBin()
  .then(enterOlderRecords)
  .then(show)
  .catch((error) => complain(error.message));
