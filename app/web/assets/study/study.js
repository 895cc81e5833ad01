// A study on screen: its panel, settings and latest result. Its parts listen for "settings", "scored" and "saved".

import { replaceAddress } from "../address.js";
import { call, settle, superseding } from "../api.js";
import { merged } from "../options.js";
import { unsaved } from "../unsaved.js";

export class Study extends EventTarget {
  /** The result of the present settings and its findings, or else the `problem`. All are null until the first answer. */
  result = null;
  findings = null;
  problem = null;
  #newest = superseding();
  #saving = null;

  /**
   * @param fields The fields of the settings.
   * @param source The `files` and import `options` that the panel was read from, if it was.
   * @param stored The `id` and `revision`, once the study is saved.
   * @param signal Aborts when the study leaves the screen.
   */
  constructor({ panel, settings, fields, source, stored, signal }) {
    super();
    Object.assign(this, { panel, settings, fields, source, stored, signal });
    signal.addEventListener("abort", this.#newest);
  }

  on(event, listener) {
    this.addEventListener(event, () => listener(this));
  }

  /** The body of POST /v1/score and of its like. */
  get request() {
    return { panel: this.panel, settings: this.settings };
  }

  setting(name) {
    return this.settings[name] ?? this.fields[name].default;
  }

  /** Whether a setting changes only what a result shows, and not the weights or the pool. */
  isPresentation(name) {
    return Boolean(this.fields[name]?.["x-presentation"]);
  }

  /** Change some settings, and score again. */
  async change(changes = {}) {
    this.settings = merged(this.fields, this.settings, changes);
    if (this.source) this.source.settings = this.settings;
    this.#tell("settings");
    const request = { body: this.request, signal: this.#newest() };
    const [findings, problem] = await settle(call("v1/score/findings", request));
    if (!findings && !problem) return;
    Object.assign(this, { result: findings?.result ?? null, findings, problem });
    this.#tell("scored");
  }

  /** Store the panel, once. */
  async save() {
    if (this.stored) return;
    this.#saving ??= call("v1/studies", { body: this.panel }).finally(() => (this.#saving = null));
    const { id, revision } = await this.#saving;
    this.stored = { id, revision };
    unsaved.delete(this.source);
    this.#tell("saved");
  }

  #tell(event) {
    if (this.signal.aborted) return;
    if (this.stored) replaceAddress({ study: this.stored.id, settings: this.settings });
    this.dispatchEvent(new Event(event));
  }
}

/** A value by a user's id, which may well be "constructor". */
export const own = (record, id) => (record && Object.hasOwn(record, id) ? record[id] : null);

/** An expert's quantiles for an item, or null if any is missing. */
export function answerOf(expert, item) {
  const answer = own(expert.assessments, item.id);
  return answer && !answer.includes(null) ? answer : null;
}

export const isTarget = (item) => (item.realization ?? null) === null;

/** The position of the level nearest the median. */
export function centreOf(levels) {
  const distances = levels.map((level) => Math.abs(level - 0.5));
  return distances.indexOf(Math.min(...distances));
}
