// A study on screen: its panel, settings and latest result. Its parts listen for "changed", "scored" and "stored".

import { call, settle, superseding } from "../api.js";
import { choicesOf, merged } from "../options.js";

/** Each preset has a `label`, and the `settings` that it stands for. */
export const presets = () => choicesOf("Settings", "preset");

/** The settings that say how answers are pooled. */
export const POOLING = ["weighting", "cutoff", "pool", "recalibrate"];

export const hasCutoff = (weighting) => choicesOf("Settings", "weighting")[weighting]?.has_cutoff;

/** Settings without defaults, and with a preset spelled out. */
export const spelledOut = (fields, settings) =>
  merged(fields, presets()[settings?.preset]?.settings, { ...settings, preset: null });

export class Study extends EventTarget {
  /** The result of the present settings and its findings, or else the `problem`. All are null until the first answer. */
  result = null;
  findings = null;
  problem = null;
  #newest = superseding();

  /**
   * @param fields The fields of the settings.
   * @param work What outlasts another reading of the files: the chosen `settings`, a new `name`, the `outcomes` that
   *     were entered, and what is `stored`. It also has the `files` and their import `options`, if there are any.
   * @param signal Aborts when the study leaves the screen.
   */
  constructor({ panel, fields, work, signal }) {
    super();
    Object.assign(this, { fields, work, signal });
    work.outcomes ??= new Map();
    this.#edit(panel);
    this.#choose({});
    signal.addEventListener("abort", this.#newest);
  }

  on(event, listener) {
    this.addEventListener(event, () => listener(this));
  }

  tell(event) {
    if (!this.signal.aborted) this.dispatchEvent(new Event(event));
  }

  setting(name) {
    return this.settings[name] ?? this.fields[name].default;
  }

  /** The name of the preset that the settings amount to, if any. */
  get preset() {
    const fits = ({ settings }) =>
      [...POOLING, ...Object.keys(settings)].every(
        (name) => this.setting(name) === (settings[name] ?? this.fields[name].default),
      );
    return Object.entries(presets()).find(([, each]) => fits(each))?.[0];
  }

  /** The settings in the fewest words. */
  get shortSettings() {
    const { preset } = this;
    const others = Object.entries(this.settings).filter(([name]) => !(name in (presets()[preset]?.settings ?? {})));
    return { ...(preset && { preset }), ...Object.fromEntries(others) };
  }

  /** The same, but never empty, which would stand for a saved study's own settings. */
  get explicitSettings() {
    return Object.keys(this.settings).length > 0 ? this.shortSettings : { test: this.setting("test") };
  }

  /** The body of POST /v1/score and of its like. */
  get request() {
    return { panel: this.panel, settings: this.shortSettings };
  }

  /** Whether a setting changes only what a result shows, and not the weights or the pool. */
  isPresentation(name) {
    return Boolean(this.fields[name]?.["x-presentation"]);
  }

  /** Change some settings, and score again. */
  async change(changes = {}) {
    this.#choose(changes);
    this.tell("changed");
    const request = { body: this.request, signal: this.#newest() };
    const [findings, problem] = await settle(call("v1/score/findings", request));
    if (!findings && !problem) return;
    Object.assign(this, { result: findings?.result ?? null, findings, problem });
    this.tell("scored");
  }

  /** Null makes the item a target. */
  setOutcome(id, realization) {
    this.work.outcomes.set(id, realization);
    this.#edit(this.panel);
    return this.change();
  }

  rename(name) {
    this.work.name = name;
    this.#edit(this.panel);
    return this.change();
  }

  /** `settings` are the chosen ones that count. A cutoff and own weights wait for a weighting that takes them. */
  #choose(changes) {
    this.work.settings = merged(this.fields, this.work.settings, changes);
    const { weighting = this.fields.weighting.default } = this.work.settings;
    const idle = {
      ...(!hasCutoff(weighting) && { cutoff: null }),
      ...(weighting !== "user" && { user_weights: null }),
    };
    this.settings = merged(this.fields, this.work.settings, idle);
  }

  #edit(panel) {
    const { name = panel.name, outcomes } = this.work;
    const edited = (item) => (outcomes.has(item.id) ? { ...item, realization: outcomes.get(item.id) } : item);
    this.panel = { ...panel, name, items: panel.items.map(edited) };
  }
}
