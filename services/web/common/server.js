const RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;
const ANSWERS_KEPT = 1000;

const NO_ANSWER = "SAI does not answer. Start sai play again, and this page will go on by itself.";

/** The server has answered, and asking again would not help. */
export class Refusal extends Error {}

/** The server has failed, and may well not do so again. */
class Failure extends Error {}

/** @type {(ms: number) => Promise<void>} */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @type {(route: string, body: unknown, signal: AbortSignal) => Promise<Response>} */
export const post = async (route, body, signal) => {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`/api/${route}`, { method: "POST", headers, body: JSON.stringify(body), signal });
  if (response.ok) return response;
  if (response.status >= 500)
    throw new Failure(`SAI failed (${response.status}), and tries again. Its terminal says why.`);
  throw new Refusal((await response.json().catch(() => null))?.error ?? `SAI refused (${response.status})`);
};

/**
 * Until it succeeds, is refused, or is aborted.
 * @template Result
 * @param {() => Promise<Result>} attempt
 * @param {AbortSignal} signal
 * @param {(setback: string) => void} onSetback It gets an empty one when the next try begins.
 */
export async function persist(attempt, signal, onSetback) {
  for (let failureMs = 0; ; ) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof Refusal || signal.aborted) throw error;
      onSetback(error instanceof Failure ? error.message : NO_ANSWER);
      if (error instanceof Failure) {
        await pause(failureMs);
        failureMs = Math.min(2 * failureMs + RETRY_MS, LONGEST_RETRY_MS);
      }
    }
    // A search is slow to answer, so a cheap request tells when the server is back.
    do await pause(RETRY_MS);
    while (!signal.aborted && !(await fetch("/api/alive", { signal }).catch(() => null)));
    signal.throwIfAborted();
    onSetback("");
  }
}

/**
 * @typedef {{route: string, body: unknown, key: string, delayMs?: number}} Question Equal keys have equal answers.
 * @typedef {{stop: AbortController, done: Promise<any>, isAwaited?: boolean, setback?: string, refusal?: string}} Asked
 */

/** @type {(route: string, body: unknown) => Question} */
export const question = (route, body) => ({ route, body, key: `${route} ${JSON.stringify(body)}` });

/** The server's answers, each under its own question, so that a late one can never stand for another position. */
export class Questions {
  /** @type {Map<string, any>} */
  #answers = new Map();
  /** @type {Map<string, Asked>} */
  #asked = new Map();
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** @param {{key: string}} question */
  answer({ key }) {
    return this.#answers.get(key);
  }

  /** @type {(question: Question, answer: unknown) => void} */
  remember({ key }, answer) {
    this.#answers.set(key, answer);
    if (this.#answers.size > ANSWERS_KEPT) this.#answers.delete(this.#answers.keys().next().value ?? "");
  }

  /** @param {Question} question For an answer that should differ the next time. */
  take(question) {
    const answer = this.answer(question);
    this.#answers.delete(question.key);
    return answer;
  }

  /** @param {Question[]} questions They are asked, and all others are given up, which ends their searches. */
  want(questions) {
    for (const [key, asked] of this.#asked) {
      if (asked.isAwaited || questions.some((one) => one.key === key)) continue;
      asked.stop.abort();
      this.#asked.delete(key);
    }
    for (const one of questions) if (!this.#answers.has(one.key)) this.#ask(one);
  }

  /** @param {Question} question It is answered whatever happens on the page meanwhile. */
  async obtain(question) {
    if (this.#answers.has(question.key)) return this.answer(question);
    const asked = this.#ask(question);
    asked.isAwaited = true;
    const answer = await asked.done;
    asked.isAwaited = false;
    if (asked.refusal === undefined) return answer;
    this.#asked.delete(question.key);
    throw new Refusal(asked.refusal);
  }

  /** @type {(route: string, body: unknown) => Promise<any>} For a large answer that is needed only now. */
  async once(route, body) {
    const asked = { route, body, key: crypto.randomUUID() };
    await this.obtain(asked);
    return this.take(asked);
  }

  get refusal() {
    return [...this.#asked.values()].find((asked) => asked.refusal && !asked.isAwaited)?.refusal ?? "";
  }

  get trouble() {
    return [...this.#asked.values()].find((asked) => asked.setback)?.setback ?? this.refusal;
  }

  /** @param {Question} question */
  #ask(question) {
    const known = this.#asked.get(question.key);
    if (known) return known;
    /** @type {Asked} */
    const asked = { stop: new AbortController(), done: Promise.resolve() };
    this.#asked.set(question.key, asked);
    asked.done = this.#fetch(question, asked);
    return asked;
  }

  /** @type {(question: Question, asked: Asked) => Promise<unknown>} */
  async #fetch(question, asked) {
    const { signal } = asked.stop;
    const onSetback = (/** @type {string} */ setback) => {
      asked.setback = setback;
      this.#onChange();
    };
    let answer;
    try {
      if (question.delayMs) await pause(question.delayMs);
      answer = await persist(async () => (await post(question.route, question.body, signal)).json(), signal, onSetback);
    } catch (error) {
      asked.refusal = /** @type {Error} */ (error).message;
    }
    if (signal.aborted) return undefined;
    if (asked.refusal === undefined) {
      this.#asked.delete(question.key);
      this.remember(question, answer);
    }
    this.#onChange();
    return answer;
  }
}
