/** @typedef {Record<string, string | number>} Attributes */

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(id: string) => HTMLInputElement} For buttons and lists too. */
export const controlById = (id) => /** @type {HTMLInputElement} */ (byId(id));

export const DATA = JSON.parse(byId("data").textContent ?? "");

/** @type {<Kind extends Element>(element: Kind, attributes: Attributes, children: (Node | string)[]) => Kind} */
export const filled = (element, attributes, children) => {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children); // strings become text, never markup
  return element;
};

/** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => HTMLElement} */
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(texts: Record<string, string>) => void} By id. An equal text stays, or it would be read aloud again. */
export const setTexts = (texts) => {
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
};

/** On the words about the last move: from there every key works, and Tab goes on to the buttons. */
export const focusOnTheGame = () =>
  /** @type {HTMLElement | null} */ (document.querySelector(".desk [tabindex='-1']"))?.focus({ preventScroll: true });

/** @param {Element} element It is about to go, and the focus would fall to the page. */
const handFocusOn = (element) => element.contains(document.activeElement) && focusOnTheGame();

/** @type {(areShown: Record<string, unknown>) => void} By id. */
export const setShown = (areShown) => {
  for (const [id, isShown] of Object.entries(areShown)) {
    if (!isShown) handFocusOn(byId(id));
    byId(id).hidden = !isShown;
  }
};

/** @type {(areEnabled: Record<string, unknown>) => void} By id. */
export const setEnabled = (areEnabled) => {
  for (const [id, isEnabled] of Object.entries(areEnabled)) {
    if (!isEnabled) handFocusOn(byId(id));
    controlById(id).disabled = !isEnabled;
  }
};

/**
 * A button for each item. One whose value stays is kept, with its focus and a click that has begun.
 * @type {(host: HTMLElement, items: {value: string | number, text: string, kind?: string}[]) => void}
 */
export const setButtons = (host, items) => {
  const values = items.map(({ value }) => String(value));
  for (const old of host.querySelectorAll("button")) {
    if (values.includes(old.value)) continue;
    handFocusOn(old);
    old.remove();
  }
  items.forEach(({ value, text, kind = "" }, index) => {
    const there = host.children[index] ?? null;
    const button =
      there?.getAttribute("value") === values[index] ? there : host.insertBefore(html("button", { value }), there);
    if (button.textContent !== text) button.textContent = text;
    button.className = kind;
  });
  while (host.children[items.length]) host.children[items.length].remove();
};

/** @type {(x: number) => number} */
export const sigmoid = (x) => 1 / (1 + Math.exp(-x));

/** @type {(share: number) => string} */
export const percent = (share) => `${Math.round(100 * share)}%`;

/** @type {(blackLead: number) => string} */
export const leadText = (blackLead) => {
  const size = Math.abs(blackLead).toFixed(1);
  return size === "0.0" ? "even" : `${blackLead > 0 ? "B" : "W"}+${size}`;
};

/**
 * Black's win rate at each komi from `low` to `high`, as chart points. `alpha` is without komi.
 * @type {(alpha: number, beta: number, low: number, high: number) => number[][]}
 */
export const sigmoidPoints = (alpha, beta, low, high) =>
  Array.from({ length: 201 }, (_, index) => {
    const komi = low + ((high - low) * index) / 200;
    return [komi, sigmoid(beta * (alpha - komi))];
  });

/** @type {(result: string) => string} SGF writes a draw as 0. */
export const resultText = (result) => (result === "0" ? "a draw" : result);
