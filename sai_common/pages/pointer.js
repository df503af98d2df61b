import { boardWidth } from "./board.js";
import { locate, vertexAt } from "./vertices.js";

const FINGER_PIXELS = 30;
/** @type {Record<string, number[]>} */
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** Where mouse, finger or keys point: at a point of the board, or at a button that stands for a line. */
export class Pointer {
  /** @type {string | null} */
  vertex = null;
  /** @type {string | null} The value of a line's button. */
  line = null;
  #isFinger = false;
  #host;
  #page;

  /**
   * @param {HTMLElement} host The board's.
   * @param {{pick: (vertex: string) => void, hasLine: (vertex: string) => boolean, redraw: () => void}} page
   */
  constructor(host, page) {
    this.#host = host;
    this.#page = page;
    Object.assign(host, { tabIndex: 0, role: "application" });
    host.onpointerdown = (event) => {
      this.#isFinger = event.pointerType === "touch";
    };
    host.onpointermove = (event) => {
      if (event.pointerType !== "touch") this.#point(this.#vertexUnder(event), null);
    };
    host.onpointerleave = (event) => {
      if (event.pointerType !== "touch") this.#point(null, null);
    };
    host.onclick = (event) => this.#click(this.#vertexUnder(event));
    host.onkeydown = (event) => this.#press(event);
    host.onblur = () => this.#point(null, null);
  }

  /** @param {HTMLElement} host Holds buttons that stand for lines. */
  followLines(host) {
    const lineOf = (/** @type {Event} */ { target }) => (target instanceof HTMLButtonElement ? target.value : null);
    host.onpointermove = (event) => {
      if (event.pointerType !== "touch") this.#point(null, lineOf(event));
    };
    host.onpointerleave = (event) => {
      if (event.pointerType !== "touch") this.#point(null, null);
    };
    host.onpointerdown = (event) => {
      this.#isFinger = event.pointerType === "touch";
    };
    host.onclick = (event) => {
      const isToggle = this.#isFinger || !event.detail;
      this.#point(null, isToggle && this.line === lineOf(event) ? null : lineOf(event));
    };
  }

  /** The position has changed, so a preview is out of date. The keys' cursor stays where it is. */
  forget() {
    if (this.isPreview || !this.#host.matches(":focus-visible")) this.vertex = null;
    this.line = null;
    delete this.#host.dataset.preview;
  }

  /** Whether a finger has chosen the point, and a second tap would play there. */
  get isPreview() {
    return "preview" in this.#host.dataset;
  }

  /** @returns {Record<string, () => void>} For `takeKeys`: an arrow key anywhere on the page moves the cursor. */
  get arrowKeys() {
    const press = (/** @type {string} */ key) => () => {
      this.#host.focus();
      this.#press(new KeyboardEvent("keydown", { key }));
    };
    return Object.fromEntries(Object.keys(STEPS).map((key) => [key, press(key)]));
  }

  get #size() {
    return Number(this.#host.querySelector("svg")?.dataset.size);
  }

  /** @param {MouseEvent} event */
  #vertexUnder(event) {
    const toBoard = this.#host.querySelector("svg")?.getScreenCTM()?.inverse();
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toBoard);
    const place = [x, y].map(Math.round);
    return place.every((line) => line >= 0 && line < this.#size) ? vertexAt(place, this.#size) : null;
  }

  /**
   * @param {string | null} vertex
   * @param {string | null} line
   */
  #point(vertex, line, isPreview = false) {
    if (vertex === this.vertex && line === this.line && isPreview === this.isPreview) return;
    Object.assign(this, { vertex, line });
    if (isPreview && vertex) this.#host.dataset.preview = vertex;
    else delete this.#host.dataset.preview;
    this.#page.redraw();
  }

  /** @param {string | null} vertex */
  #click(vertex) {
    if (!vertex) return this.#point(null, null);
    const isTight = this.#host.clientWidth / boardWidth(this.#size) < FINGER_PIXELS;
    const isConfirmed = this.isPreview && vertex === this.vertex;
    if (this.#isFinger && !isConfirmed && (isTight || this.#page.hasLine(vertex)))
      return this.#point(vertex, null, true);
    this.#page.pick(vertex);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const step = STEPS[event.key];
    if ((!step && event.key !== "Enter" && event.key !== " ") || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    const size = this.#size;
    const place = locate(this.vertex, size);
    if (!place || place.some((line) => line < 0 || line >= size))
      return this.#point(vertexAt([size >> 1, size >> 1], size), null);
    if (step) {
      const moved = place.map((line, axis) => Math.min(Math.max(line + step[axis], 0), size - 1));
      return this.#point(vertexAt(moved, size), null);
    }
    if (event.repeat) return;
    this.#page.pick(vertexAt(place, size));
    this.#point(vertexAt(place, size), null);
  }
}
