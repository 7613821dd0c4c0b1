// Keeps in touch with the server. Its status also tells when an answer may have changed.

import { asFault, getSchema, getStatus, hasToken } from "./api.js";
import { byId } from "./dom.js";
import { signIn } from "./sign_in.js";

const pauseMillis = 400;
const retryMillis = 1500;
const rateMillis = 5000;

/** @param {number} millis */
const sleep = (millis) => new Promise((wake) => setTimeout(wake, millis));

/** A tab that nobody looks at costs the server nothing. */
async function untilVisible() {
  while (document.hidden) await new Promise((wake) => document.addEventListener("visibilitychange", wake, { once: true }));
}

/** @param {{heard(schema: Schema, status: Status, rate: number): void, lost(fault: import("./api.js").Fault): void}} listener */
export async function monitor(listener) {
  /** @type {Schema | undefined} */
  let schema;
  /** @type {{at: number, records: number}[]} */
  let samples = [];
  for (;;) {
    const began = performance.now();
    let status;
    try {
      schema ??= await getSchema();
      status = await getStatus();
    } catch (thrown) {
      const fault = asFault(thrown);
      // The server may come back with another cube file.
      schema = undefined;
      samples = [];
      if (fault.code !== 401) listener.lost(fault);
      await (fault.code === 401 ? signIn() : sleep(retryMillis));
      continue;
    }
    const now = { at: performance.now(), records: d3.sum(status.sources, (source) => source.records) };
    // The last one stays however old it is, or a slow server would seem to take in nothing.
    samples = [...samples.filter((sample) => sample.at > now.at - rateMillis || sample === samples.at(-1)), now];
    byId("gate").hidden = true;
    byId("app").hidden = false;
    byId("sign-out").hidden = !hasToken();
    try {
      listener.heard(schema, status, (1000 * Math.max(now.records - samples[0].records, 0)) / Math.max(now.at - samples[0].at, 1));
    } catch (thrown) {
      reportError(thrown);
    }
    await sleep(Math.max(pauseMillis, 2 * (now.at - began)));
    await untilVisible();
  }
}
