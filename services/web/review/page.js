// The review page of `sai play`: the written page, with an engine behind it.

import { byId, controlById, DATA, html, leadText, setShown, setTexts } from "sai_common/pages/elements.js";
import { takeKeys } from "sai_common/pages/pointer.js";
import { keep } from "sai_common/pages/tab.js";
import { Reviewer } from "sai_common/review/page/reviewer.js";
import { verdictText } from "sai_common/review/page/words.js";
import { download, takeFiles } from "../common/files.js";
import { Questions } from "../common/server.js";
import { recordKey, shelved } from "../common/shelf.js";
import { ServedSource, startAt } from "./source.js";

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

/** @type {(source: ServedSource, reviewer: Reviewer) => Promise<void>} */
const save = async (source, { walk, findings }) => {
  const tried = walk.place.tried.flatMap((move) => {
    const node = walk.tree.nodes.get(move.id);
    const [standing, verdict] = node ? [findings.standing(node), findings.verdict(node)] : [];
    const notes = [standing && `SAI: ${leadText(standing.black_lead)}.`, verdict && verdictText(verdict)];
    return node ? [{ ...move, comment: notes.filter(Boolean).join(" ") }] : [];
  });
  const asked = {
    route: "annotated",
    body: { ...source.request, review: findings.review, tried },
    key: crypto.randomUUID(),
  };
  await questions.obtain(asked);
  download(questions.take(asked).sgf, "sai-review.sgf");
};

/** @param {Reviewer} reviewer The page of play takes the offer up, and asks before it ends a game for it. */
function playOn({ walk }) {
  const start = { ...startAt(walk.tree.record, walk.at, walk.mover), colour: walk.quiz?.move?.colour ?? walk.mover };
  keep("offer", start);
  location.assign("/");
}

/** @param {ServedSource} source */
function takeTerms(source) {
  const [rules, komi] = [controlById("game-rules"), controlById("game-komi")];
  rules.append(...Object.keys(DATA.rule_sets).map((name) => html("option", {}, name)));
  rules.value = source.terms.rules ?? "";
  Object.assign(komi, { value: source.report().record.komi, min: -DATA.most_komi, max: DATA.most_komi });
  rules.onchange = () => reviewer?.act(() => source.change({ rules: rules.value }));
  komi.onchange = () => komi.reportValidity() && reviewer?.act(() => source.change({ komi: Number(komi.value) }));
}

/** @param {ServedSource} source */
function begin(source) {
  byId("tools").append(...byId("served-tools").children);
  byId("heading").append(byId("terms"));
  byId("keys").append(byId("served-keys"));
  setShown({ welcome: false, terms: true, "served-keys": true });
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
  byId("save").onclick = () => save(source, page).catch((error) => complain(error.message));
  for (const id of ["play-on", "play-from-here"]) byId(id).onclick = () => playOn(page);
  const press = (/** @type {string} */ id) => () => byId(id).click();
  takeKeys({ c: press("shows-candidates"), o: press("shows-ownership"), s: press("save") });
}

async function load() {
  const key = recordKey();
  const sgf = key && (await shelved(key));
  if (!sgf) return setShown({ welcome: true });
  source = new ServedSource(key, sgf, questions, show);
  show();
}

takeFiles("to-review", questions, complain);
byId("choose").onclick = () => byId("file").click();
load().catch((error) => complain(error.message));
