// Keeps the answer to one query fresh.

import { asFault, check, getPreview } from "./api.js";
import { choicesFor } from "./pictures/kinds.js";

// After an answer the feed rests this many times as long as it waited, which bounds its share of the server.
const restFactor = 4;

/** @typedef {ReturnType<typeof choicesFor>} Choices */
/** @typedef {{preview: Preview, choices: Choices}} Answer */

export class Feed {
  paused = false;
  /** What was asked for, by the user and by the stream. A change of the first breaks off a request; one of the second waits. */
  #asked = "";
  #seen = "";
  /** @type {AbortController | undefined} */
  #request;
  #restUntil = 0;
  #refused = false;
  /** @type {{of: string, shape: Shape} | undefined} */
  #checked;
  #listener;

  /** @param {{loading(): void, answered(answer: Answer): void, failed(fault: import("./api.js").Fault): void}} listener */
  constructor(listener) {
    this.#listener = listener;
  }

  /** @param {Place} place @param {Status} status */
  follow(place, status) {
    const definitions = JSON.stringify(status.views.map((view) => [view.name, view.query, view.state]));
    const asked = JSON.stringify({ ...place, colour: "" }) + definitions;
    const seen = JSON.stringify([status.epoch, status.sources.map((source) => source.records)]);
    if (asked !== this.#asked) {
      this.#request?.abort();
      if (place.q) this.#listener.loading();
    } else if (seen === this.#seen || this.#request || this.paused || this.#refused || performance.now() < this.#restUntil) {
      return;
    }
    this.#asked = asked;
    this.#seen = seen;
    if (place.q) this.#load(place, definitions, status.views);
  }

  /** Asks again at the next chance, also after a refusal. */
  retry() {
    this.#asked = "";
  }

  /** @param {Place} place @param {string} definitions @param {ViewStatus[]} views */
  async #load(place, definitions, views) {
    const request = new AbortController();
    const began = performance.now();
    this.#request = request;
    try {
      const of = place.q + definitions;
      const shape = this.#checked?.of === of ? this.#checked.shape : await check(place.q);
      this.#checked = { of, shape };
      const choices = choicesFor(shape, place, views);
      const preview = await getPreview(choices.request, request.signal);
      if (request.signal.aborted) return;
      this.#refused = false;
      this.#listener.answered({ preview, choices });
    } catch (thrown) {
      const fault = asFault(thrown);
      if (request.signal.aborted) return;
      this.#refused = !fault.isPassing && fault.code !== 401;
      this.#seen = "";
      this.#listener.failed(fault);
    } finally {
      if (this.#request === request) {
        this.#request = undefined;
        this.#restUntil = performance.now() + restFactor * (performance.now() - began);
      }
    }
  }
}
