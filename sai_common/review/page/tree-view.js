import { svg } from "sai_common/pages/elements.js";

/** @import { Tree, TreeNode } from "./tree.js" */

const CELL = 28; // pixels
const SPARE_CELLS = 6;

/**
 * Each line takes the highest row in which it, and the way down to it, cross nothing.
 * @param {Tree} tree
 */
function layOut({ root }) {
  /** @type {Map<TreeNode, number>} */
  const rows = new Map();
  /** @type {TreeNode[][]} */
  const columns = [];
  /** @type {number[]} For each column, its first free row. */
  const free = [];
  const waiting = [root];
  for (let first = waiting.pop(); first; first = waiting.pop()) {
    const line = [first];
    for (let node = first.next; node; node = node.next) line.push(node);
    const from = Math.max(first.depth - 1, 0);
    const row = Math.max(0, ...free.slice(from, first.depth + line.length));
    free[from] = row + 1;
    for (const node of line) {
      rows.set(node, row);
      free[node.depth] = row + 1;
      columns[node.depth] ??= [];
      columns[node.depth].push(node);
      waiting.push(...node.children.filter((child) => child !== node.next).reverse());
    }
  }
  return { rows, columns, height: Math.max(...free) };
}

/** The tree as a picture that scrolls. A record may have many thousands of nodes, so it draws only those in view. */
export class TreeView {
  #host;
  #picture = svg("svg", { role: "img", "aria-label": "The tree of variations" });
  /** @type {{tree: Tree, version: number, at: TreeNode} & ReturnType<typeof layOut> | undefined} */
  #shown;

  /**
   * @param {HTMLElement} host
   * @param {(node: TreeNode) => void} onPick
   */
  constructor(host, onPick) {
    this.#host = host;
    host.append(this.#picture);
    host.onscroll = () => this.#draw();
    new ResizeObserver(() => this.#draw()).observe(host);
    host.onclick = ({ clientX, clientY }) => {
      const { left, top } = this.#picture.getBoundingClientRect();
      const [column, row] = [clientX - left, clientY - top].map((pixels) => Math.floor(pixels / CELL));
      const node = this.#shown?.columns[column]?.find((one) => this.#shown?.rows.get(one) === row);
      if (node) onPick(node);
    };
  }

  /** @type {(tree: Tree, at: TreeNode) => void} */
  show(tree, at) {
    const old = this.#shown;
    const isSameTree = old?.tree === tree && old.version === tree.version;
    if (isSameTree && old.at === at) return;
    this.#shown = { ...(isSameTree ? old : layOut(tree)), tree, version: tree.version, at };
    this.#picture.setAttribute("width", String(this.#shown.columns.length * CELL));
    this.#picture.setAttribute("height", String(this.#shown.height * CELL));
    const [x, y] = this.#centre(at);
    const host = this.#host;
    host.scrollLeft = Math.min(Math.max(host.scrollLeft, x + 2.5 * CELL - host.clientWidth), x - 2.5 * CELL);
    host.scrollTop = Math.min(Math.max(host.scrollTop, y + CELL - host.clientHeight), y - CELL);
    this.#draw();
  }

  /** @param {TreeNode} node */
  #centre(node) {
    return [node.depth, this.#shown?.rows.get(node) ?? 0].map((cell) => (cell + 0.5) * CELL);
  }

  #draw() {
    if (!this.#shown) return;
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = this.#host;
    const spare = SPARE_CELLS * CELL;
    const columns = this.#shown.columns.slice(
      Math.max(scrollLeft - spare, 0) / CELL,
      (scrollLeft + clientWidth + spare) / CELL,
    );
    const [lines, stones] = [svg("g"), svg("g")];
    for (const node of columns.flat()) {
      const [x, y] = this.#centre(node);
      const [fromX, fromY] = this.#centre(node.parent ?? node);
      if (y < scrollTop - spare || fromY > scrollTop + clientHeight + spare) continue;
      lines.append(svg("path", { d: `M${fromX},${fromY}V${y}H${x}`, class: node.isTried ? "tried" : "" }));
      const label = node.move?.move === "pass" ? "P" : node.move ? String(node.number) : "·";
      const parts = [svg("circle", { cx: x, cy: y, r: 10.5 }), svg("text", { x, y }, label)];
      stones.append(svg("g", { class: node.move ? `of-${node.move.colour}` : "" }, ...parts));
    }
    const [cx, cy] = this.#centre(this.#shown.at);
    this.#picture.replaceChildren(lines, stones, svg("circle", { cx, cy, r: 12.5, class: "here" }));
  }
}
