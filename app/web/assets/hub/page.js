// The page of a stored hub: a place for new files, its leaderboard and the ensemble of a round.

import { optionsIn, replaceAddress } from "../address.js";
import { call, path } from "../api.js";
import { card, h } from "../dom.js";
import { kept } from "../kept.js";
import { plural } from "../numbers.js";
import { ENSEMBLE } from "./ensemble.js";
import { LEADERBOARD } from "./leaderboard.js";
import { reportOf } from "./report.js";
import { hubUpload, uploads } from "./upload.js";
import { workCard } from "./work.js";

export async function hubPage(address, signal) {
  const hub = await call(path`v1/hubs/${address.hub}`);
  const upload = uploads.get(hub.id);
  uploads.delete(hub.id);
  // An address goes before what this browser last had. New files bring the page back to the present.
  const isBare = upload || Object.keys(address).length === 1;
  const nameOf = (work) => `panelscore ${work.route} of ${hub.id}`;
  const chosen = Object.fromEntries(
    [LEADERBOARD, ENSEMBLE].map((work) => {
      const text = address[work.route] ?? (isBare ? kept("localStorage", nameOf(work)) : null);
      const choices = text ? optionsIn(text) : work.start(hub);
      return [work.route, isBare ? { ...choices, round_id: undefined, as_of: undefined } : choices];
    }),
  );
  const cards = [];
  // Where the truth lies is the same for every card.
  const share = (changes) =>
    cards.forEach((each) => "date_offset_days" in changes && each.take({ date_offset_days: changes.date_offset_days }));
  for (const work of hub.models.length > 0 ? [LEADERBOARD, ENSEMBLE] : []) {
    function remember(choices) {
      replaceAddress({ hub: hub.id, ...Object.assign(chosen, { [work.route]: choices }) });
      kept("localStorage", nameOf(work), JSON.stringify(choices)); // for next week's visit
    }
    cards.push(await workCard(hub, work, chosen[work.route], { remember, share }, signal));
  }
  if (isBare && cards.length > 0 && !signal.aborted) replaceAddress({ hub: hub.id, ...chosen });
  const [zone, ...rest] = hubUpload(hub);
  return h(
    "div.page.hub",
    { ondragover: zone.ondragover, ondragleave: zone.ondragleave, ondrop: zone.ondrop },
    h(
      "div",
      h(
        "div.title",
        h("h1", hub.name || "Untitled hub"),
        hub.n_files > 0 && h("p.storage.saved", "Stored. This page's address reopens the hub with your choices."),
      ),
      h("p", contents(hub)),
    ),
    card("Add files", upload ? reportOf(upload, hub) : null, zone, rest),
    cards.map(({ element }) => element),
  );
}

function contents({ models, rounds, truth_versions: versions }) {
  if (models.length === 0) return "This hub has no forecasts yet.";
  const day = (text) => h("span.day", text);
  return [
    `Forecasts by ${plural(models.length, "model")} in ${plural(rounds.length, "round")}`,
    rounds.length > 1 && [", from ", day(rounds[0]), " to ", day(rounds.at(-1))],
    versions.length > 0 && [", and the truth as of ", day(versions.at(-1))],
    ".",
  ];
}
