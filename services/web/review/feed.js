import { persist, post, Refusal } from "../common/server.js";
import { shelve, shelved } from "../common/store.js";

/**
 * @import { Review } from "sai_common/review/page/findings.js"
 * @typedef {Review & {is_whole: boolean, error?: string}} Part
 */

/** @param {Response} response */
async function* lines(response) {
  const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const whole = (rest + part.value).split("\n");
    rest = whole.pop() ?? "";
    yield* whole;
  }
}

/** A review as it comes in. The browser keeps each move, so it goes on after a reload or a break. */
export class Feed {
  /** @type {Part | undefined} */
  review;
  /** @type {"whole" | "running" | "waiting" | "stopped"} */
  progress = "running";
  trouble = "";
  #stop = new AbortController();
  #onChange;

  /**
   * @param {string} path On the shelf.
   * @param {object} request
   * @param {() => void} onChange
   */
  constructor(path, request, onChange) {
    this.#onChange = onChange;
    this.#run(path, request);
  }

  stop() {
    this.#stop.abort();
  }

  /** @param {Feed["progress"]} progress */
  #tell(progress) {
    this.progress = progress;
    if (!this.#stop.signal.aborted) this.#onChange();
  }

  /** @type {(path: string, request: object) => Promise<void>} */
  async #run(path, request) {
    try {
      this.review = JSON.parse((await shelved(path)) ?? "null") ?? undefined;
      if (!this.review?.is_whole) {
        this.#tell("running");
        const onSetback = (/** @type {string} */ setback) => {
          this.trouble = setback;
          this.#tell(setback ? "waiting" : "running");
        };
        await persist(() => this.#follow(path, request), this.#stop.signal, onSetback);
      }
      this.#tell("whole");
    } catch (error) {
      this.trouble = /** @type {Error} */ (error).message;
      this.#tell("stopped");
    }
  }

  /** @type {(path: string, request: object) => Promise<void>} */
  async #follow(path, request) {
    const response = await post("review", { ...request, reviewed: this.review?.moves.length ?? 0 }, this.#stop.signal);
    for await (const line of lines(response)) {
      /** @type {Part} */
      const part = JSON.parse(line);
      if (part.error) throw new Refusal(part.error);
      this.review = { ...part, moves: [...(this.review?.moves ?? []), ...part.moves] };
      await shelve(path, JSON.stringify(this.review)).catch(() => undefined); // a full disk costs only the copy
      if (part.is_whole) return;
      this.#tell("running");
    }
    throw new Error("the review broke off");
  }
}
