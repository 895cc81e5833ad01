// Requests to the public routes. Addresses are relative to the page, so a path prefix needs no setting.

import { h } from "./dom.js";
import { askForKey, currentKey } from "./key.js";

const HEADINGS = {
  unreachable: "No connection",
  unauthorized: "A key is needed",
  read_only_key: "This key cannot store",
  too_many_requests: "The service is busy",
  overloaded: "The service is busy",
};

/** A problem document, or a failure of the network in the same shape. */
export class Problem extends Error {
  constructor(document) {
    super(document.detail);
    Object.assign(this, { errors: [], proposals: [] }, document);
  }

  /** Whether what was sent is at fault, and not the network, the key or the service. */
  get isOfInput() {
    return [413, 415, 422].includes(this.status);
  }

  /** A few words for a failure of the network, the key or the service. Other problems have none. */
  get heading() {
    return HEADINGS[this.code] ?? (this.status >= 500 ? "The service has failed" : undefined);
  }
}

/** path`v1/studies/${id}` encodes each value. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export const address = (route) => new URL(route, document.baseURI).href;

/**
 * Send a request, asking for a key if one is needed. With a `body`, which is a form or any JSON, it is a POST.
 * `onSent` is called with the share of the body that has left. A request with `keepalive` outlives the page.
 */
export async function send(route, request = {}) {
  const { body, method = body === undefined ? "GET" : "POST" } = request;
  const key = currentKey();
  const isJson = body !== undefined && !(body instanceof FormData);
  const response = await (request.onSent ? upload : fetch)(route, {
    ...request,
    method,
    headers: {
      ...request.headers,
      ...(key && { Authorization: `Bearer ${key}` }),
      ...(isJson && { "Content-Type": "application/json" }),
    },
    body: isJson ? JSON.stringify(body) : body,
  }).catch(unreachable);
  if (response.ok) return response;
  if (response.status === 401) {
    if (await askForKey(key)) return send(route, request);
    throw new Problem({ code: "unauthorized", detail: "This service needs an API key." });
  }
  const document = await response.json().catch(() => null);
  request.signal?.throwIfAborted();
  const { status } = response;
  throw new Problem(document?.code ? document : { status, detail: `The service answered with the status ${status}.` });
}

/** As `fetch`, which cannot tell how much it has sent. */
function upload(route, { method, headers, body, signal, onSent }) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open(method, route);
    for (const header of Object.entries(headers)) request.setRequestHeader(...header);
    request.upload.onprogress = ({ loaded, total }) => onSent(loaded / total);
    request.onload = () => resolve(new Response(request.responseText, { status: request.status }));
    request.onerror = request.onabort = (event) => reject(signal.reason ?? event);
    signal.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

function unreachable(error) {
  throw error.name === "AbortError" || error instanceof Problem
    ? error
    : new Problem({
        code: "unreachable",
        detail: "The service cannot be reached. It may be restarting, or you may be offline.",
      });
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** The JSON of an answer. */
export async function call(route, request) {
  const answer = await (await send(route, request)).json().catch(unreachable);
  request?.signal?.throwIfAborted();
  return answer;
}

/** Resolves to [answer, null] or [null, problem], or to two nulls if the request was superseded. */
export async function settle(request) {
  try {
    return [await request, null];
  } catch (error) {
    if (error instanceof Problem) return [null, error];
    if (error.name === "AbortError") return [null, null];
    throw error;
  }
}

/** Every item of a paged list. */
export async function list(route) {
  const items = [];
  for (let cursor = ""; cursor !== null;) {
    const page = await call(`${route}?limit=1000${cursor && path`&cursor=${cursor}`}`);
    items.push(...page.items);
    cursor = page.next_cursor;
  }
  return items;
}

/** Save an answer as a file, by default under the service's name for it. Resolves to what the format could not hold. */
export async function download(route, { name, ...request } = {}) {
  const response = await send(route, request);
  const href = URL.createObjectURL(await response.blob().catch(unreachable));
  h("a", { href, download: name ?? /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))[1] }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return JSON.parse(response.headers.get("Panelscore-Warnings") ?? "[]");
}

/** Files and options as a multipart form. A list repeats its field. */
export function formOf(files, options = {}) {
  const form = new FormData();
  for (const file of files) form.append("files", file);
  for (const [name, value] of Object.entries(options)) for (const part of [value].flat()) form.append(name, part);
  return form;
}

/** A function that gives a new signal and aborts the last, so that a late answer never replaces a newer one. */
export function superseding() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
