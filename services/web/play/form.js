// The settings of the next game.
import { byId, controlById, DATA, html, setTexts } from "sai_common/pages/elements.js";
import { keep, kept } from "sai_common/pages/tab.js";
import { typedKomi } from "../common/komi.js";

/** @import { Start } from "./game.js" */

const FIRST_LEVEL = 3;
const HANDICAP_KOMI = 0.5;
const [size, colour, level, rules, handicap, komi] = ["size", "colour", "level", "rules", "handicap", "komi"].map(
  controlById,
);

/** The komi follows the other settings until the person types another. One that SAI offered is for its game alone. */
let ownKomi = kept("own-komi") ?? "";

/** @type {(select: HTMLInputElement, choices: string[][], fallback?: string) => void} */
const offer = (select, choices, fallback = choices[0][0]) => {
  const wanted = select.value;
  select.replaceChildren(...choices.map(([value, text]) => html("option", { value }, text)));
  select.value = choices.some(([value]) => value === wanted) ? wanted : fallback;
};

/** @returns {number} */
const usualKomi = () => (Number(handicap.value) ? HANDICAP_KOMI : DATA.sizes[size.value][rules.value]);

function noteKomi() {
  typedKomi(komi, true);
  setTexts({ "komi-label": ownKomi ? `Komi (usual: ${usualKomi()})` : "Komi" });
}

function fit() {
  offer(handicap, [
    ["0", "None"],
    ...Object.keys(DATA.handicaps[size.value]).map((count) => [count, `${count} stones`]),
  ]);
  komi.value = ownKomi || String(usualKomi());
  noteKomi();
}

/** @param {Start} start One that goes on from a record has settings which the form cannot show. */
export function fillForm(start) {
  if (start.steps || !DATA.sizes[start.size]) return;
  size.value = String(start.size);
  fit();
  colour.value = start.colour;
  rules.value = String(start.rules);
  handicap.value = String(start.handicap);
  fit();
}

/** @returns {Start} */
export const formSettings = () => ({
  size: Number(size.value),
  colour: colour.value === "W" ? "W" : "B",
  rules: rules.value,
  handicap: Number(handicap.value),
  komi: typedKomi(komi, true),
  level: Number(level.value),
});

offer(
  size,
  Object.keys(DATA.sizes).map((lines) => [lines, `${lines} × ${lines}`]),
  String(DATA.size),
);
offer(
  level,
  Object.entries(DATA.levels).map(([number, name]) => [number, `${number} ${name}`]),
  String(FIRST_LEVEL),
);
offer(
  rules,
  Object.keys(DATA.rule_sets).map((name) => [name, name]),
);
for (const select of [size, rules, handicap]) select.onchange = fit;
byId("komi").oninput = () => {
  ownKomi = typedKomi(komi, true) === usualKomi() ? "" : komi.value;
  keep("own-komi", komi.validity.valid ? ownKomi : "");
  noteKomi();
};
fit();
