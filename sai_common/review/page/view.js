import { candidateItems } from "sai_common/pages/board.js";
import { span } from "sai_common/pages/chart.js";
import {
  byId,
  controlById,
  html,
  percent,
  resultText,
  setButtons,
  setEnabled,
  setShown,
  setTexts,
  sigmoid,
} from "sai_common/pages/elements.js";
import { showFigures } from "sai_common/pages/figures.js";
import { BETTER } from "./board-view.js";
import { advice, moveTitle, progressText } from "./words.js";

/**
 * @import { Hints } from "./board-view.js"
 * @import { Findings } from "./findings.js"
 * @import { Report } from "./reviewer.js"
 * @import { Walk } from "./walk.js"
 */

const KOMI_MARGIN = 10;

/** @type {(findings: Findings, report: Report) => void} */
export const showHeading = (findings, { record, review, progress }) => {
  const facts = [
    `${record.board}×${record.board}`,
    `${record.rules.name} rules`,
    `komi ${record.komi}`,
    record.handicap && `handicap ${record.handicap}`,
    review?.turn && `after move ${review.turn}`,
    review?.region && `inside ${review.region}`,
    record.result && `result ${resultText(record.result)}`,
    review?.count && `SAI counts ${resultText(review.count)}`,
    review && `${review.visits} visits a move`,
    review?.is_rough && "win rates are rough",
  ];
  const about = facts.filter(Boolean).join(" · ");
  setTexts({
    black: record.black || "Black",
    white: record.white || "White",
    about,
    progress: progressText(findings, progress),
  });
  const warnings = [...new Set([...record.warnings, ...(review?.warnings ?? [])])];
  if (byId("warnings").textContent === warnings.join("")) return;
  byId("warnings").replaceChildren(...warnings.map((warning) => html("p", { class: "warning" }, warning)));
};

/** @type {(walk: Walk, findings: Findings) => number | undefined} */
export const nextMistake = ({ at, quiz }, { mistakes }) => {
  const others = mistakes.filter((move) => !quiz || move.colour === quiz.move?.colour);
  return others.find((move) => move.number > (quiz ?? at.fork).number)?.number;
};

/** @type {(walk: Walk, findings: Findings) => boolean} */
export const canTryAgain = ({ at, quiz }, findings) =>
  quiz ? at !== quiz.parent : at.isMain && findings.mistakes.some((move) => findings.tree.game[move.number] === at);

/** @type {(walk: Walk, findings: Findings, hints: Hints, report: Report) => void} */
export const showDesk = (walk, findings, hints, report) => {
  const { at, quiz, line } = walk;
  const unknown = report.canAnalyse
    ? report.isStuck
      ? "SAI cannot judge it now."
      : "SAI is looking…"
    : "Not SAI's choice. Open the game in sai play to have it judged.";
  const isUnjudged = !report.canAnalyse && at.parent && !findings.choice(at.parent, at.parent.toMove);
  const page = {
    unknown: isUnjudged ? "Open the game in sai play to have tried moves judged." : unknown,
    hints,
  };
  setTexts({
    played: quiz && at === quiz.parent ? `Try move ${quiz.number} again` : moveTitle(at),
    advice: advice(walk, findings, page),
    comment: quiz ? "" : at.comment,
    prisoners: `prisoners: Black ${at.position.prisoners.B}, White ${at.position.prisoners.W}`,
  });
  Object.assign(byId("move"), { max: line.length - 1, value: at.depth });
  setButtons(
    byId("better"),
    hints.better ? [{ value: BETTER, text: `Line from ${hints.better[0]}`, kind: hints.green ? "better" : "" }] : [],
  );
  setButtons(byId("candidates"), candidateItems(hints.candidates));
  const isOnTheGame = line.at(-1)?.isMain;
  setShown({
    retry: canTryAgain(walk, findings),
    comment: walk.tree.hasComments,
    "mistake-card": findings.mistakes.length,
    restore: walk.place.deleted?.length,
    answer: quiz,
    "play-on": report.canAnalyse && quiz,
    return: !quiz && !isOnTheGame,
    "next-mistake": (quiz || isOnTheGame) && nextMistake(walk, findings),
  });
  setEnabled({ delete: at.isTried });
};

/**
 * The curve keeps one range of komi through the game, so that it can be seen to move.
 * @type {(walk: Walk, findings: Findings, report: Report, marked: number, onPick: (komi: number) => void) => void}
 */
export const showStanding = ({ at }, findings, { record: { komi }, review, canAnalyse }, marked, onPick) => {
  const standing = findings.standing(at);
  const blank = canAnalyse ? "…" : "–";
  const leads = [standing, review?.start, ...(review?.moves ?? [])].map((one) => komi + (one?.black_lead ?? 0));
  const [low, high] = span([komi, ...leads], 0).map(Math.round);
  const range = [low - KOMI_MARGIN, high + KOMI_MARGIN];
  showFigures(standing, komi, { blank, range, marked, onPick });
  Object.assign(controlById("komi"), { min: range[0], max: range[1], value: marked });
  const wins = standing ? percent(sigmoid(standing.beta * (standing.black_lead + komi - marked))) : blank;
  setTexts({ beta: standing?.beta.toFixed(2) ?? blank, "komi-reading": `${marked.toFixed(1)}: Black wins ${wins}` });
};
