import { byId, controlById, DATA, focusOnTheGame, setShown, setTexts } from "sai_common/pages/elements.js";
import { guardGestures, takeKeys } from "sai_common/pages/gestures.js";
import { Pointer } from "sai_common/pages/pointer.js";
import { hintsFor, pointedLine, showBoard } from "./board-view.js";
import { Findings } from "./findings.js";
import { showGraph, showMistakes } from "./graph.js";
import { TreeView } from "./tree-view.js";
import { canTryAgain, nextMistake, showDesk, showHeading, showStanding } from "./view.js";
import { Walk } from "./walk.js";

/**
 * @import { Colour } from "sai_common/pages/rules.js"
 * @import { Analysis, Review } from "./findings.js"
 * @import { GameRecord, TreeNode } from "./tree.js"
 * @import { Place } from "./walk.js"
 *
 * @typedef {object} Report What is known just now.
 * @property {GameRecord} record
 * @property {Review} [review]
 * @property {"whole" | "running" | "waiting" | "stopped"} progress
 * @property {boolean} canAnalyse
 * @property {boolean} [isStuck]
 * @property {{candidates: boolean, ownership: boolean}} shows
 *
 * @typedef {object} Source A written review, or the server.
 * @property {() => Place | null} keptPlace
 * @property {(place: Place) => void} keepPlace
 * @property {() => Report} report
 * @property {(node: TreeNode, toMove: Colour) => Analysis | undefined} analysis
 * @property {(wanted: [TreeNode, Colour][]) => void} want The analyses that are still of use.
 * @property {() => string} trouble
 */

/** The review page: it applies each action to the walk, and then draws all from that. */
export class Reviewer {
  #source;
  #problem = "";
  /** @type {number | undefined} The komi at which the curve is read, if not the game's. */
  #markedKomi;
  #treeView = new TreeView(byId("tree"), (node) => this.act((walk) => walk.goTo(node)));
  #pointer = new Pointer(byId("board"), {
    pick: (vertex) => this.act((walk) => (vertex === this.#hints.green ? walk.playInstead(vertex) : walk.pick(vertex))),
    hasLine: (vertex) => Boolean(pointedLine(this.walk, this.#hints, vertex)),
    redraw: () => this.#showBoard(),
  });

  /** @param {Source} source */
  constructor(source) {
    this.#source = source;
    this.walk = new Walk(source.report().record, source.keptPlace());
    setShown({ game: true });
    this.#takeInput();
    this.#followAddress();
    this.show();
  }

  get findings() {
    return new Findings(this.walk.tree, this.#source.report().review, this.#source.analysis, DATA.mistake_points);
  }

  get #hints() {
    return hintsFor(this.walk, this.findings, this.#source.report().shows);
  }

  /** @param {(walk: Walk) => unknown} action It may return why it was refused. */
  act(action) {
    const refusal = action(this.walk);
    this.#problem = typeof refusal === "string" ? refusal : "";
    this.#source.keepPlace(this.walk.place);
    this.#pointer.forget();
    this.show();
  }

  /** Another tab has changed the tried lines. */
  reread() {
    this.walk = new Walk(this.walk.tree.record, this.#source.keptPlace());
    this.show();
  }

  /** @param {string} problem It is shown until the next action. */
  complain(problem) {
    this.#problem = problem;
    this.show();
  }

  show() {
    const { record, shows } = this.#source.report();
    if (record !== this.walk.tree.record) {
      this.walk = new Walk(record, this.walk.place);
      this.#markedKomi = undefined;
    }
    const { walk, findings } = this;
    const isAsked = (shows.candidates || shows.ownership) && !walk.quiz && !walk.at.problem;
    this.#source.want(findings.missingFirst(walk.at, walk.line).concat(isAsked ? [[walk.at, walk.at.toMove]] : []));
    const report = this.#source.report();
    this.#showBoard();
    showHeading(findings, report);
    showDesk(walk, findings, this.#hints, report);
    showStanding(walk, findings, report, this.#markedKomi ?? record.komi, (komi) => this.#markKomi(komi));
    showGraph(walk, findings, (number) => this.act((now) => now.goToMove(number)));
    showMistakes(walk, findings);
    this.#treeView.show(walk.tree, walk.at);
  }

  #showBoard() {
    showBoard(this.walk, this.#hints, this.#pointer);
    setTexts({ problem: [this.#source.trouble(), this.#problem].filter(Boolean).join(" ") });
  }

  /** @param {number} komi */
  #markKomi(komi) {
    const { min, max } = controlById("komi");
    this.#markedKomi = Math.min(Math.max(Math.round(2 * komi) / 2, Number(min)), Number(max));
    this.show();
  }

  /** An address such as review.html#31 leads to that move once. After that, a reload keeps the reader's place. */
  #followAddress() {
    if (!/^#\d+$/.test(location.hash)) return;
    this.act((walk) => walk.goToMove(Number(location.hash.slice(1))));
    history.replaceState(null, "", location.href.split("#")[0]);
  }

  #takeInput() {
    const on = (/** @type {(walk: Walk) => unknown} */ action) => () => this.act(action);
    const buttons = {
      first: on((walk) => walk.goAlong(0)),
      previous: on((walk) => walk.step(-1)),
      next: on((walk) => walk.step(1)),
      last: on((walk) => walk.goAlong(Infinity)),
      pass: on((walk) => walk.play("pass")),
      delete: on((walk) => walk.deleteTried()),
      restore: on((walk) => walk.undoDelete()),
      return: on((walk) => walk.backToTheGame()),
      answer: on((walk) => walk.backToTheGame()),
      retry: on((walk) => canTryAgain(walk, this.findings) && walk.tryAgain(walk.quiz ?? walk.at)),
      "next-mistake": on((walk) => {
        const number = nextMistake(walk, this.findings);
        if (number && walk.quiz) walk.tryAgain(walk.tree.game[number]);
        else if (number) walk.goToMove(number);
      }),
    };
    for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
    guardGestures();
    takeKeys({
      Home: buttons.first,
      ArrowLeft: buttons.previous,
      ArrowRight: buttons.next,
      End: buttons.last,
      ArrowUp: on((walk) => walk.sidestep(-1)),
      ArrowDown: on((walk) => walk.sidestep(1)),
      Escape: buttons.return,
      p: buttons.pass,
      t: buttons.retry,
      u: buttons.restore,
      m: buttons["next-mistake"],
    });
    byId("move").oninput = on((walk) => walk.goAlong(Number(controlById("move").value)));
    byId("komi").oninput = () => this.#markKomi(Number(controlById("komi").value));
    for (const id of ["mistakes", "worst"]) {
      byId(id).onclick = ({ target }) => {
        if (!(target instanceof HTMLButtonElement)) return;
        this.act((walk) => walk.goToMove(Number(target.value)));
        scrollTo(0, 0); // on a phone, the board
      };
    }
    byId("board").onmousedown = (event) => {
      event.preventDefault(); // so that the arrow keys still step through the game
      focusOnTheGame();
    };
    for (const id of ["better", "candidates"]) this.#pointer.followLines(byId(id));
    addEventListener("hashchange", () => this.#followAddress());
    addEventListener("resize", () => this.show());
  }
}
