import { drawKomiCurve } from "./chart.js";
import { byId, leadText, percent, setTexts, sigmoid } from "./elements.js";

/** @typedef {{black_lead: number, beta: number}} Standing A position's sigmoid. The lead includes komi. */

const CURVE_HEIGHT = 150;

/** @type {(standing: Standing, komi: number) => number[]} */
const komiRange = ({ black_lead: lead, beta }, komi) => {
  const reach = Math.min(Math.max(4 / beta, 10), 40);
  return [Math.floor(komi + Math.min(lead - reach, -3)), Math.ceil(komi + Math.max(lead + reach, 3))];
};

/**
 * The large figures and the curve. Without a standing they are blank, and never another position's.
 * @param {Standing | undefined} standing
 * @param {number} komi The game's.
 * @param {{blank?: string, range?: number[], marked?: number, onPick?: (komi: number) => void}} options
 */
export function showFigures(standing, komi, { blank = "…", range, marked = komi, onPick } = {}) {
  byId("curve").style.height = `${CURVE_HEIGHT}px`;
  if (!standing) {
    setTexts({ lead: blank, "win-rate": blank, "even-komi": blank });
    byId("curve").replaceChildren();
    return;
  }
  const { black_lead: lead, beta } = standing;
  const alpha = lead + komi;
  setTexts({ lead: leadText(lead), "win-rate": percent(sigmoid(beta * lead)), "even-komi": alpha.toFixed(1) });
  const curve = { alpha, beta, komi: marked, range: range ?? komiRange(standing, komi), height: CURVE_HEIGHT, onPick };
  drawKomiCurve(byId("curve"), curve);
}
