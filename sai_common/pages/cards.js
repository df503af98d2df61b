// What the reports' pages share.
import { html } from "./elements.js";

export const COLOURS = ["blue", "red", "green", "amber", "violet", "faint"].map((name) => `var(--${name})`);
export const NO_CURVES = "The curves begin with the first trained net.";

/** @type {(title: string, note: string, ...content: Node[]) => HTMLElement} */
export const card = (title, note, ...content) =>
  html("section", { class: "card" }, html("h2", {}, `${title} `, html("small", {}, note)), ...content);

/** @type {(largest: number) => [number, string]} A unit for an axis, and the words before its name. */
export const axisUnit = (largest) => {
  if (largest >= 1e6) return [1e6, "millions of "];
  return largest >= 1e4 ? [1e3, "thousands of "] : [1, ""];
};

/**
 * The axis of panel scores stops just above them: up to the maximum, weak runs would all lie on its floor.
 * @param {{points: number[][]}[]} series
 * @param {number} maximum
 */
export function scoreRange(series, maximum) {
  const highest = Math.max(...series.flatMap((one) => one.points.map(([, score, margin = 0]) => score + margin)));
  return [0, highest > 0 ? Math.min(1.1 * highest, maximum) : maximum];
}

/** @type {(draw: () => void) => void} A chart has the width that its host had when it was drawn. */
export const drawAtEveryWidth = (draw) => {
  draw();
  addEventListener("resize", draw);
};
