import { byId, controlById, DATA, html } from "sai_common/pages/elements.js";
import { adoptRecord } from "./shelf.js";

/** @import { Questions } from "./server.js" */

/** @type {(sgf: string, name: string) => void} */
export const download = (sgf, name) => {
  const href = URL.createObjectURL(new Blob([sgf], { type: "application/x-go-sgf" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
};

/** @type {(blob: Blob) => Promise<string>} */
const inBase64 = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });

/** @type {(blob: Blob, questions: Questions) => Promise<void>} */
export const openReview = async (blob, questions) => {
  if (blob.size > DATA.most_bytes) throw new Error(`a file may be at most ${DATA.most_bytes / 2 ** 20} MB`);
  const sgf = await inBase64(blob);
  // A bad file must not cost the page that is open.
  await questions.obtain({ route: "position", body: { start: { sgf } }, key: crypto.randomUUID() });
  await adoptRecord(sgf);
  location.assign("/review");
};

/**
 * The bar at the top, and files that are picked or dropped.
 * @type {(ownTab: string, questions: Questions, complain: (problem: string) => void) => void}
 */
export const takeFiles = (ownTab, questions, complain) => {
  const open = (/** @type {File | undefined} */ file) =>
    file && openReview(file, questions).catch((error) => complain(`${file.name}: ${error.message}`));
  const picker = controlById("file");
  byId(ownTab).setAttribute("aria-current", "page");
  byId("open").onclick = () => picker.click();
  picker.onchange = () => {
    open(picker.files?.[0]);
    picker.value = "";
  };
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    open(event.dataTransfer?.files[0]);
  });
  // A page that the Back button revives has missed what the other page did to the tab's storage.
  addEventListener("pageshow", (event) => event.persisted && location.reload());
};
