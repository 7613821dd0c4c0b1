// The server's routes. Addresses are relative, so that the console also works under a proxy's prefix.

const tokenKey = "graphcube.token";

/** A refusal, or with the code 0 a server that cannot be reached. */
export class Fault extends Error {
  /** @param {number} code @param {{error: string, offset?: number, length?: number}} body */
  constructor(code, body) {
    // The lines after the first point at the word, which the editor does in place.
    super(body.offset === undefined ? body.error : body.error.split("\n")[0]);
    this.code = code;
    this.offset = body.offset;
    this.length = body.length ?? 0;
  }

  get isPassing() {
    return this.code === 0 || this.code > 500;
  }
}

/** @param {unknown} thrown */
export function asFault(thrown) {
  if (thrown instanceof Fault) return thrown;
  throw thrown;
}

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;

/** @param {string} token is empty to sign out */
export function setToken(token) {
  if (token) sessionStorage.setItem(tokenKey, token);
  else sessionStorage.removeItem(tokenKey);
}

/** @param {string} path @param {object} [body] @param {AbortSignal} [signal] */
async function send(path, body, signal) {
  const headers = new Headers(body && { "Content-Type": "application/json" });
  if (hasToken()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(tokenKey)}`);
  let response;
  let text;
  try {
    response = await fetch(path, { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body), signal });
    text = await response.text();
  } catch {
    throw new Fault(0, { error: "The server cannot be reached." });
  }
  if (response.ok) return text;
  const isOurs = response.headers.get("Content-Type") === "application/json";
  throw new Fault(response.status, isOurs ? JSON.parse(text) : { error: `The server answered ${response.status} ${response.statusText}.` });
}

/**
 * Sums are exact and can have more digits than a double. Those stay text.
 * @param {string} _ @param {unknown} value @param {{source?: string}} [context]
 */
function keepDigits(_, value, context) {
  const source = context?.source ?? "";
  return typeof value === "number" && source.length > 15 && String(value) !== source ? source : value;
}

const patience = () => AbortSignal.timeout(8000);

/** @returns {Promise<Schema>} */
export const getSchema = async () => JSON.parse(await send("v1/schema", undefined, patience()));

/** @returns {Promise<Status>} */
export const getStatus = async () => JSON.parse(await send("v1/status", undefined, patience()));

/** @param {number} limit @returns {Promise<Reject[]>} */
export async function getRejects(limit) {
  const lines = (await send(`v1/rejects?limit=${limit}`)).split("\n");
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

/** @param {string} query @returns {Promise<Shape>} */
export const check = async (query) => JSON.parse(await send("v1/check", { query }));

/** @param {PreviewRequest} request @param {AbortSignal} signal @returns {Promise<Preview>} */
export const getPreview = async (request, signal) => JSON.parse(await send("console/preview", request, signal), keepDigits);

/** @param {MovesRequest} request @returns {Promise<Move[]>} */
export const getMoves = async (request) => JSON.parse(await send("console/moves", request));

/** @param {string} name @param {string} query */
export const addView = (name, query) => send("v1/views", { name, query });
