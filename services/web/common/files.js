import { byId, controlById, DATA, html, resultText } from "sai_common/pages/elements.js";
import { keep } from "sai_common/pages/tab.js";
import { shelfTrouble, shelveRecord } from "./shelf.js";

/**
 * @import { GameRecord } from "sai_common/review/page/tree.js"
 * @import { Questions } from "./server.js"
 * @import { Entry } from "./shelf.js"
 */

/** @type {(sgf: string, name: string) => void} */
export const download = (sgf, name) => {
  const href = URL.createObjectURL(new Blob([sgf], { type: "application/x-go-sgf" }));
  html("a", { href, download: `${name.replace(/\.(sgf|gib|ngf|ug[fi])$/i, "")}.sgf` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
};

/** @type {(blob: Blob) => Promise<string>} */
export const inBase64 = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });

/** @type {(record: GameRecord) => string} */
export const aboutRecord = ({ black, white, board, result, nodes }) => {
  const moves = nodes.filter((node) => node.is_main && "move" in node.step).length;
  const players = (black || white) && `${black || "Black"} against ${white || "White"}`;
  return [players, `${board}×${board}`, `${moves} moves`, resultText(result)].filter(Boolean).join(" · ");
};

/** @type {(file: File, questions: Questions) => Promise<Entry>} A bad one is refused before it is kept. */
const shelveFile = async (file, questions) => {
  if (file.size > DATA.most_bytes) throw new Error(`a file may be at most ${DATA.most_bytes / 2 ** 20} MB`);
  const sgf = await inBase64(file);
  const about = aboutRecord(await questions.once("record", { sgf }));
  const entry = await shelveRecord(sgf, { name: file.name, about });
  if (shelfTrouble()) throw new Error(shelfTrouble());
  return entry;
};

/** @param {string} id */
export const openReview = (id) => {
  keep("record", id);
  location.assign("/review");
};

/**
 * The bar at the top, and files that are picked or dropped.
 * @type {(ownTab: string, questions: Questions, complain: (problem: string) => void) => void}
 */
export const takeFiles = (ownTab, questions, complain) => {
  const open = async (/** @type {File[]} */ files) => {
    const [opened, problems] = [/** @type {Entry[]} */ ([]), /** @type {string[]} */ ([])];
    for (const file of files) {
      await shelveFile(file, questions).then(
        (entry) => opened.push(entry),
        (error) => problems.push(`${file.name}: ${error.message}`),
      );
    }
    if (!opened.length) return problems.length && complain(problems.join("; "));
    if (files.length === 1) return openReview(opened[0].id);
    keep("unopened", problems.join("; "));
    location.assign("/games");
  };
  const picker = controlById("file");
  byId(ownTab).setAttribute("aria-current", "page");
  byId("open").onclick = () => picker.click();
  picker.onchange = () => {
    open([...(picker.files ?? [])]);
    picker.value = "";
  };
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    open([...(event.dataTransfer?.files ?? [])]);
  });
  // A page that the Back button revives has missed what the other page did to the tab's storage.
  addEventListener("pageshow", (event) => event.persisted && location.reload());
};
