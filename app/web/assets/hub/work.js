// A card that asks one route of a hub, with its options, its download and its code.

import { call, download, path, superseding } from "../api.js";
import { copyButtons, curl, JSON_BODY, python, pythonCall, pythonClient, shell } from "../code.js";
import { card, fill, fold, h } from "../dom.js";
import { cancelAnalysis, follow, withProgress } from "../jobs.js";
import { action, attempt } from "../notices.js";
import { fieldsOf, merged, optionsForm } from "../options.js";
import { conditionsOf, isOfTicks, memberTicks, targetsOf } from "./choices.js";

/**
 * @param work Its `title`, `route`, client `method` and options' `model`; the options to `start(hub)` with, those that
 *     are `inView(hub)` and those to `skip`; whether it `hasMembers`; how to `show` a result; and its `saveLabel`, with
 *     the route and name of that `file`.
 * @param choices The route's options, and the page's own: a `target`, members' `ticks` and the `series` on show.
 * @param remember Is called with the choices when they change.
 * @param share Is called with each change that is made here, for other cards to `take`.
 */
export async function workCard(hub, work, choices, { remember, share }, pageSignal) {
  const fields = { ...(await fieldsOf(work.model)), target: { type: "string" } };
  const [body, refusal, newest, targets] = [h("div.result"), h("div"), superseding(), targetsOf(hub)[1]];
  const inView = {
    ...((targets.length > 1 || choices.target) && { target: { among: targets, automatic: "All" } }),
    ...work.inView(hub),
  };
  const others = Object.keys(fields).filter((name) => !(name in inView) && ![...work.skip, "target"].includes(name));
  const forms = [optionsForm(fields, Object.keys(inView), change, inView), optionsForm(fields, others, change)];
  const hubRoute = (route) => `${path`v1/hubs/${hub.id}`}/${route}`;
  const onSeries = (series) => take({ series });
  let latest; // resolves to the newest result with its background analysis, if it has one

  function options() {
    const { target, ticks = {}, series: _, ...rest } = choices;
    const where = [...(rest.where ?? []), ...conditionsOf(hub, target, work.hasMembers && ticks)];
    return merged(fields, rest, { where });
  }

  function change(changes) {
    take(changes);
    share(changes);
  }

  function take(changes) {
    const earlier = JSON.stringify(options());
    choices = merged(fields, choices, changes);
    // A default is written out if the page would start with something else.
    const defaults = Object.keys(work.start(hub)).map((name) => [name, fields[name].default ?? null]);
    remember({ ...Object.fromEntries(defaults), ...choices });
    if (JSON.stringify(options()) !== earlier) run();
  }

  /** Work that is too large for one request runs in the background. */
  async function ask(signal) {
    const [request, at] = [options(), `?revision=${hub.revision}`];
    try {
      return await withProgress(body, signal, async (signal, tell) => {
        tell("Working");
        return { result: await call(hubRoute(work.route) + at, { body: request, signal }) };
      });
    } catch (error) {
      if (error.code !== "limit_exceeded") throw error;
    }
    const started = await call(hubRoute("analyses") + at, { body: { ...request, kind: `hub_${work.route}` } });
    const cancel = () => cancelAnalysis(started).catch(() => null); // nobody would see its result
    if (signal.aborted) await cancel().then(() => signal.throwIfAborted());
    const following = new AbortController();
    signal.addEventListener("abort", cancel, { signal: following.signal });
    addEventListener("pagehide", cancel, { signal: following.signal });
    const analysis = await follow(started, body, signal).finally(() => following.abort());
    return { analysis, result: (await call(path`v1/analyses/${analysis.id}`, { signal })).result };
  }

  function run() {
    for (const form of forms) form.show(choices);
    // A page that shrank would scroll, and take a button from under a click.
    const { top, height } = body.getBoundingClientRect();
    body.style.minHeight = `${Math.max(Math.min(height, innerHeight - top), 0)}px`;
    async function show() {
      const asked = ask(newest());
      latest = asked.catch(() => null);
      const { result } = await asked;
      if (work.hasMembers) result.warnings = result.warnings.filter((warning) => !isOfTicks(hub, warning));
      fill(body, work.show(result, choices.series ?? {}, onSeries));
    }
    attempt(body, show, change);
  }

  /** The file is that of the choices on screen, so it may have to wait for their result. */
  async function save() {
    if (!(await newestAnswer())) run();
    const answer = await newestAnswer();
    if (!answer) return; // the card says why
    const { route, name } = work.file(hub, answer.result, answer.analysis);
    await download(route, { name, body: answer.analysis ? undefined : options() });
  }

  async function newestAnswer() {
    const awaited = latest;
    const answer = await awaited;
    return awaited === latest ? answer : newestAnswer();
  }

  const actions = copyButtons({
    Python: () => [
      ...pythonClient(),
      pythonCall(`result = client.hubs.${work.method}`, [python(hub.id)], options()),
      "print(result)",
    ],
    curl: () => [curl(hubRoute(work.route), `${JSON_BODY} ${shell(JSON.stringify(options()))}`)],
  });
  actions.prepend(action(".primary", work.saveLabel, refusal, save));
  pageSignal.addEventListener("abort", newest);
  choices = merged(fields, choices, {});
  run();
  const members = work.hasMembers ? memberTicks(hub, choices.ticks ?? {}, (ticks) => take({ ticks })) : null;
  const more = fold("More options", forms[1].element);
  // The buttons stand above the result, where a new one cannot move them from under a click.
  return { element: card(work.title, forms[0].element, members, more, actions, refusal, body), take };
}
