// The review page of `sai play`: the written page, with an engine behind it.

import { byId, controlById, DATA, html, setShown, setTexts } from "sai_common/pages/elements.js";
import { takeKeys } from "sai_common/pages/gestures.js";
import { keep, kept } from "sai_common/pages/tab.js";
import { Reviewer } from "sai_common/review/page/reviewer.js";
import { aboutRecord, takeFiles } from "../common/files.js";
import { typedKomi } from "../common/komi.js";
import { Questions } from "../common/server.js";
import { enterOlderRecords, entryOf, followEntry, updateEntry } from "../common/shelf.js";
import { shelved } from "../common/store.js";
import { ServedSource, startAt } from "./source.js";

/** @import { Colour } from "sai_common/pages/rules.js" */

/** @type {ServedSource | undefined} */
let source;
/** @type {Reviewer | undefined} */
let reviewer;
const questions = new Questions(show);

function show() {
  if (reviewer) reviewer.show();
  else if (source?.record) begin(source);
  else {
    source?.want([]);
    if (questions.trouble) complain(questions.trouble);
  }
}

/** @param {string} problem */
function complain(problem) {
  if (reviewer) return reviewer.complain(problem);
  setShown({ welcome: true });
  setTexts({ unopened: problem });
}

/** @type {(reviewer: Reviewer, colour: Colour) => void} The page of play takes the offer up. */
const playOn = ({ walk }, colour) => {
  if (walk.at.problem) return complain(walk.at.problem);
  keep("offer", { ...startAt(walk.tree.record, walk.at, walk.mover), colour });
  location.assign("/");
};

/** @param {ServedSource} source */
function takeTerms(source) {
  const [rules, komi] = [controlById("game-rules"), controlById("game-komi")];
  rules.append(...Object.keys(DATA.rule_sets).map((name) => html("option", { value: name }, name)));
  rules.value = source.terms.rules ?? "";
  komi.value = String(source.report().record.komi);
  komi.oninput = () => typedKomi(komi, false);
  rules.onchange = () => reviewer?.act(() => source.change({ rules: rules.value }));
  komi.onchange = () => komi.reportValidity() && reviewer?.act(() => source.change({ komi: typedKomi(komi, false) }));
}

/** @param {ServedSource} source */
function begin(source) {
  byId("tools").append(...byId("served-tools").children);
  byId("heading").prepend(byId("served-heading")); // above all that a change of komi moves
  byId("players").after(byId("terms"));
  setTexts({ "record-name": source.entry.name });
  document.title = `${source.entry.name} · SAI`;
  if (!source.entry.game) updateEntry(source.entry.id, { about: aboutRecord(source.report().record) });
  byId("keys").append(byId("served-keys"));
  setShown({ welcome: false, terms: true, "served-heading": true, "served-keys": true });
  const page = new Reviewer(source);
  reviewer = page;
  takeTerms(source);
  for (const name of /** @type {const} */ (["candidates", "ownership"])) {
    const box = controlById(`shows-${name}`);
    box.checked = source.shows[name];
    box.onchange = () =>
      page.act(() => {
        source.shows[name] = box.checked;
        keep("shows", source.shows);
      });
  }
  byId("save").onclick = () =>
    controlById("game-komi").reportValidity() && source.save().catch((error) => complain(error.message));
  byId("play-on").onclick = () => playOn(page, page.walk.quiz?.move?.colour ?? page.walk.mover);
  for (const colour of /** @type {const} */ (["B", "W"]))
    byId(`play-as-${colour}`).onclick = () => playOn(page, colour);
  followEntry(source.entry.id, () =>
    entryOf(source.entry.id)?.file === source.entry.file ? page.reread() : location.reload(),
  );
  const press = (/** @type {string} */ id) => () => byId(id).click();
  takeKeys({ c: press("shows-candidates"), o: press("shows-ownership"), s: press("save") });
}

async function load() {
  if (!entryOf(kept("record"))) await enterOlderRecords();
  const entry = entryOf(kept("record"));
  const sgf = entry?.file && !entry.isDeleted && (await shelved(entry.file));
  if (!sgf) return setShown({ welcome: true });
  source = new ServedSource(entry, sgf, questions, show);
  show();
}

takeFiles("to-review", questions, complain);
byId("choose").onclick = () => byId("file").click();
load().catch((error) => complain(error.message));
