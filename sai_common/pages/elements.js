const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children); // strings become text, never markup
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const sigmoid = (x) => 1 / (1 + Math.exp(-x));
const percent = (share) => `${Math.round(100 * share)}%`;

function leadText(blackLead) {
  const size = Math.abs(blackLead).toFixed(1);
  return size === "0.0" ? "even" : `${blackLead > 0 ? "B" : "W"}+${size}`;
}

/** Black's win rate at each komi from `low` to `high`, as chart points. `alpha` is without komi. */
function sigmoidPoints(alpha, beta, low, high) {
  return Array.from({ length: 201 }, (_, index) => {
    const komi = low + ((high - low) * index) / 200;
    return [komi, sigmoid(beta * (alpha - komi))];
  });
}
