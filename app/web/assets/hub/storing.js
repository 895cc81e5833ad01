// The requests that put files into a hub: validation, then the forecasts, then the truth.

import { call, formOf, path, Problem, send } from "../api.js";
import { unsaved } from "../unsaved.js";

const TRUTH_FOLDER = /(^|\/)(target-data|data-truth)\//;
const FORECASTS = /model-output\/|\.(json|ya?ml)$|(^|\/)\d{4}-\d\d-\d\d-(?!time-series|oracle-output)\w+-[^/]+$/i;

/** What a file holds, by its name. An archive may hold both, and so may the one long table that starts a hub. */
function partsOf({ name }, isOnlyFile) {
  if (/\.zip$/i.test(name)) return "both";
  if (FORECASTS.test(name) && !TRUTH_FOLDER.test(name)) return "forecasts";
  return isOnlyFile ? "both" : "truth";
}

/** A finding of validation, in the shape of a refusal's faults. */
export const asFault = ({ file, check, message }) => ({ file, message: `${message} [${check}]` });

/** Whether a refusal only says that the files lack what this step is for. */
const isLack = ({ code, errors = [] }) =>
  ["no_config", "no_forecasts", "no_truth"].includes(code) ||
  (errors.length > 0 && errors.every(({ message }) => message.startsWith("this is model output")));

/**
 * Carry out an upload: its `files`, what they `hold`, the names to `leaveOut`, the `options`, whether to `validate`, and
 * the `hub` to add to or a new one's `name`. It gets the `id` of its hub, and each step's answer in `done`. Another
 * try goes on from there.
 */
export async function store(upload, signal, tell) {
  const discard = () => send(path`v1/hubs/${upload.id}`, { method: "DELETE", keepalive: true });
  unsaved.add(upload);
  try {
    tell("Starting");
    upload.id = upload.hub?.id ?? upload.id ?? (await call("v1/hubs", { body: { name: upload.name || null } })).id;
    if (!upload.hub) addEventListener("pagehide", discard);
    await takeSteps(upload, signal, tell);
  } catch (error) {
    // No half of a new hub is left behind. If the service is out of reach, the next try uses the same one.
    if (!upload.hub && upload.id) {
      upload.done = { validation: upload.done.validation };
      await discard().then(
        () => (upload.id = null),
        () => null,
      );
    }
    throw error;
  } finally {
    unsaved.delete(upload);
    removeEventListener("pagehide", discard);
  }
}

async function takeSteps(upload, signal, tell) {
  const { files, hub, done, options } = upload;
  const holds = (file) => upload.hold || partsOf(file, !hub && files.length === 1);
  const [forecasts, truth] = ["truth", "forecasts"].map((other) => files.filter((file) => holds(file) !== other));

  async function step(route, words, own, fields) {
    own = own.filter(({ name }) => !upload.leaveOut.includes(name));
    if (own.length === 0) return undefined;
    // What has reached a stored hub cannot be called back, and a new hub can be deleted.
    const isFinal = hub && route !== "validation";
    const onSent = (share) =>
      share < 1 ? tell(`${words}: sending`, share) : tell(`${words}: reading the files`, null, !isFinal);
    onSent(0);
    const body = formOf(own, { ...fields, leave_out: upload.leaveOut.join("\n") });
    return call(`${path`v1/hubs/${upload.id}`}/${route}`, { body, signal, onSent }).catch((problem) => {
      if (!isLack(problem) || (route !== "validation" && own.some((file) => holds(file) !== "both"))) throw problem;
      return { lack: problem };
    });
  }

  if (upload.validate && !done.validation) {
    done.validation = await step("validation", "Validation", forecasts);
    const errors = done.validation?.findings?.filter(({ severity }) => severity === "error").map(asFault) ?? [];
    const detail = "Validation found errors. Nothing has been stored.";
    if (errors.length > 0) throw new Problem({ code: "invalid_submission", detail, errors });
  }
  done.forecasts ??= await step("model-output", "Forecasts", forecasts, {
    rename_columns: options.rename_columns ?? [],
  });
  done.truth ??= await step("target-data", "Truth", truth, options);
  if (!done.forecasts?.files && !done.truth?.files)
    throw new Problem({ detail: "These files hold neither forecasts nor truth, so nothing has been stored." });
}
