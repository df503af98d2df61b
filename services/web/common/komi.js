import { DATA } from "sai_common/pages/elements.js";

/**
 * A browser's own field for numbers drops a comma, and so reads 6,5 as 65. It marks the field if that is no komi.
 * @type {(field: HTMLInputElement, isInHalves: boolean) => number}
 */
export const typedKomi = (field, isInHalves) => {
  const text = field.value.normalize("NFKC").trim().replace(",", ".").replace("−", "-");
  const komi = /^[-+]?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : Number.NaN;
  const isKomi = Math.abs(komi) <= DATA.most_komi && (!isInHalves || Number.isInteger(2 * komi));
  const kind = isInHalves ? "a whole or half number" : "a number";
  field.setCustomValidity(isKomi ? "" : `A komi is ${kind} from -${DATA.most_komi} to ${DATA.most_komi}.`);
  return komi;
};
