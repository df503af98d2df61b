// One gesture acts once, and the keys stay with the game.
import { focusOnTheGame } from "./elements.js";

const DOUBLE_CLICK_MS = 500;
const SAME_PLACE_PIXELS = { mouse: 6, touch: 24 };
/** A person means every click on these, however quick. A finger's second tap on the board confirms its first. */
const REPEATING = "input, select, label, [data-repeats], [data-preview]";
const REPEATING_KEYS = ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown", "u", "r"];
const KEYS_OF_CONTROLS = {
  select: ["ArrowUp", "ArrowDown", "Home", "End"],
  "#komi[type=range]": ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown", "Home", "End"],
};

/** @param {Event} event */
const swallow = (event) => {
  event.preventDefault();
  event.stopImmediatePropagation();
};

/** @type {(target: EventTarget | null) => Element | null} */
const repeatingAround = (target) => (target instanceof Element ? target.closest(REPEATING) : null);

/** The page may have changed under the second click of a double one, so that is told by its time and place. */
export function guardGestures() {
  /** @type {{x: number, y: number, ms: number, repeating: Element | null} | undefined} */
  let last;
  let [isPointing, isFinger] = [false, false];
  const onPointer = (/** @type {PointerEvent} */ event) => {
    [isPointing, isFinger] = [true, event.pointerType === "touch"];
  };
  const isUnmeant = (/** @type {MouseEvent} */ { clientX: x, clientY: y, timeStamp: ms, target }) => {
    const reach = SAME_PLACE_PIXELS[isFinger ? "touch" : "mouse"];
    if (!last || ms - last.ms > DOUBLE_CLICK_MS || Math.hypot(x - last.x, y - last.y) > reach) return false;
    const repeating = repeatingAround(target);
    return !repeating || (repeating.matches("button") && repeating !== last.repeating);
  };
  const onClick = (/** @type {MouseEvent} */ event) => {
    if (!event.isTrusted || !event.detail) return;
    if (isUnmeant(event)) swallow(event);
    else last = { x: event.clientX, y: event.clientY, ms: event.timeStamp, repeating: repeatingAround(event.target) };
  };
  const onKey = (/** @type {KeyboardEvent} */ event) => {
    [last, isPointing] = [undefined, false];
    if (event.repeat && event.key === "Enter" && !repeatingAround(event.target)) swallow(event);
  };
  addEventListener("pointerdown", onPointer, true);
  addEventListener("mousedown", (event) => isUnmeant(event) && swallow(event), true); // it would move the focus
  addEventListener("click", onClick, true);
  addEventListener("keydown", onKey, true);
  addEventListener("change", ({ target }) => isPointing && target instanceof HTMLSelectElement && focusOnTheGame());
}

/** @type {(target: EventTarget | null, key: string) => boolean} */
const isOwnKeyOf = (target, key) =>
  target instanceof Element &&
  (target.matches("[type=text]") ||
    Object.entries(KEYS_OF_CONTROLS).some(([control, keys]) => target.matches(control) && keys.includes(key)));

/** @param {Record<string, () => void>} actions By the key's name, or its letter in lower case. */
export function takeKeys(actions) {
  addEventListener("keydown", (event) => {
    const key = event.key.length > 1 ? event.key : event.key.toLowerCase();
    if (!actions[key] || isOwnKeyOf(event.target, key) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (!event.repeat || REPEATING_KEYS.includes(key)) actions[key]();
  });
}
