// The settings of the next game.
import { byId, controlById, DATA, html, setTexts } from "sai_common/pages/elements.js";

/** @import { Start } from "./game.js" */

const FIRST_LEVEL = 3;
const HANDICAP_KOMI = 0.5;
const [size, colour, level, rules, handicap, komi] = ["size", "colour", "level", "rules", "handicap", "komi"].map(
  controlById,
);

/** The komi follows the other settings until the person types another. */
let isKomiOwn = false;

/** @type {(select: HTMLInputElement, choices: string[][], fallback?: string) => void} */
const offer = (select, choices, fallback = choices[0][0]) => {
  const wanted = select.value;
  select.replaceChildren(...choices.map(([value, text]) => html("option", { value }, text)));
  select.value = choices.some(([value]) => value === wanted) ? wanted : fallback;
};

/** @returns {number} */
const usualKomi = () => (Number(handicap.value) ? HANDICAP_KOMI : DATA.sizes[size.value][rules.value]);

const noteUsualKomi = () => setTexts({ "komi-label": isKomiOwn ? `Komi (usual: ${usualKomi()})` : "Komi" });

function fit() {
  offer(handicap, [
    ["0", "None"],
    ...Object.keys(DATA.handicaps[size.value]).map((count) => [count, `${count} stones`]),
  ]);
  if (!isKomiOwn) komi.value = String(usualKomi());
  noteUsualKomi();
}

/** @param {Start} start One that goes on from a record has settings which the form cannot show. */
export function fillForm(start) {
  if (start.steps || !DATA.sizes[start.size]) return;
  size.value = String(start.size);
  fit();
  colour.value = start.colour;
  rules.value = String(start.rules);
  handicap.value = String(start.handicap);
  komi.value = String(start.komi);
  isKomiOwn = start.komi !== usualKomi();
  noteUsualKomi();
}

/** @returns {Start} */
export const formSettings = () => ({
  size: Number(size.value),
  colour: colour.value === "W" ? "W" : "B",
  rules: rules.value,
  handicap: Number(handicap.value),
  komi: Number(komi.value),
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
Object.assign(komi, { min: -DATA.most_komi, max: DATA.most_komi });
for (const select of [size, rules, handicap]) select.onchange = fit;
byId("komi").oninput = () => {
  isKomiOwn = komi.value !== "";
  noteUsualKomi();
};
fit();
