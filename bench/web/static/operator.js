// The operator's page. The station holds the state; this draws it, and passes on scans and keys.

import {
  askForFault,
  askForJob,
  askForReason,
  askForTemperature,
  dialogKey,
  openDialog,
} from "./dialogs.js";
import { call, follow } from "./link.js";
import { showJob, showPicture, showProgress, showSteps } from "./panels.js";
import { PromptPanel } from "./prompt.js";
import { showVerdict } from "./verdict.js";
import { byId, say } from "./words.js";

const PROGRESS_EVERY_MS = 30000;
const LEFT_STANDING_MS = 5000;
const field = byId("scan");
const prompt = new PromptPanel(draw);
let state = null;
let progressOf = "";
let leftovers;
// Tells apart the scans that the station has shown, even across its restarts.
let latestScan = "";
// A scan that the station has not shown yet. It covers the unit that was showing, `over`.
let sent = null;

function shownUnit() {
  if (!state) return null;
  if (sent && sent.over !== latestScan) sent = null;
  return sent?.unit ?? (state.unit?.stale ? null : state.unit);
}

async function start(order) {
  const scan = {
    over: latestScan,
    unit: { serial: order.serial.slice(0, 100), phase: "starting" },
  };
  if (!state?.busy) sent = scan;
  draw();
  const { error } = await call("POST", "/runs", order);
  if (error?.code === "double_scan" || error?.code === "busy") {
    if (sent === scan) sent = null;
  } else if (error) {
    Object.assign(scan.unit, { phase: "refused", refusal: error });
  }
  draw();
}

function tryVirtualUnit(order = {}) {
  const serial = field.value.trim() || `SIM-${Date.now().toString(36).slice(-6).toUpperCase()}`;
  field.value = "";
  start({ serial, slow_motion: true, ...order });
}

// What F4 does just now, as [label, action]. An action of null is not ready yet.
function nextAction(unit) {
  if (!state) return null;
  if (state.prompt) {
    const label = state.prompt.kind === "checklist" ? "confirm" : "done";
    return [label, prompt.reply && (() => call("POST", "/station/answer", prompt.reply))];
  }
  if (state.alarm) return ["acknowledge", () => call("POST", "/station/acknowledge")];
  const cause = unit?.refusal?.code;
  if (cause === "needs_reason") return ["retest", () => askForReason(unit.serial, start)];
  if (cause === "needs_temperature")
    return ["temperature", () => askForTemperature(unit.serial, start)];
  if (state.problem && !unit) return ["check_again", () => call("POST", "/station/check")];
  return null;
}

function draw() {
  const unit = shownUnit();
  showVerdict(state, unit);
  showSteps(unit);
  showPicture(unit);
  prompt.show(state?.prompt ?? null);
  const [label, action] = nextAction(unit) ?? [];
  Object.assign(byId("act"), { hidden: !label, disabled: !action, onclick: action ?? null });
  byId("act").querySelector("span").textContent = label ? say("operator", label) : "";
  byId("abort").disabled = !state?.busy;
  for (const key of ["F2", "F3", "F7"])
    keyed(key)?.toggleAttribute("disabled", !state || state.busy);
  if (state) showJob(state, unit);
}

// The yield takes a query, so it is fetched only when it may have changed.
async function refreshProgress() {
  const period = Math.floor(Date.now() / PROGRESS_EVERY_MS);
  const now = JSON.stringify([latestScan, state.job, state.unit?.stale, period]);
  if (state.busy || now === progressOf) return;
  progressOf = now;
  const progress = await call("GET", "/station/progress");
  if (!progress.error && now === progressOf) showProgress(progress, shownUnit());
}

const keyed = (key) => document.querySelector(`[data-key="${CSS.escape(key)}"]`);

function onKey(event) {
  if (openDialog()) return dialogKey(event);
  field.focus();
  if (event.ctrlKey || event.altKey || event.metaKey || event.isComposing) return;
  if (event.key === "Tab") {
    event.preventDefault();
    byId("scanner").requestSubmit();
  } else if (keyed(event.key)) {
    event.preventDefault();
    if (event.key === "Escape") field.value = "";
    if (!event.repeat) keyed(event.key).click();
  } else if (!event.repeat && prompt.press(event.key)) {
    event.preventDefault();
  }
}

byId("scanner").addEventListener("submit", (event) => {
  event.preventDefault();
  const serial = field.value.trim();
  field.value = "";
  if (serial) start({ serial, scanned: true });
});
// A stray key would become the start of the next serial, so what is left standing gets replaced.
field.addEventListener("input", () => {
  clearTimeout(leftovers);
  leftovers = setTimeout(() => openDialog() || field.select(), LEFT_STANDING_MS);
});
byId("abort").onclick = () => call("POST", "/station/abort", { number: state.unit.number });
byId("set-up").onclick = () => askForJob(state.job);
keyed("F3")?.addEventListener("click", () => askForFault(tryVirtualUnit));
keyed("F7")?.addEventListener("click", () => tryVirtualUnit());

document.addEventListener("keydown", onKey);
document.addEventListener("mousedown", (event) => openDialog() || event.preventDefault());
document.addEventListener("close", () => field.focus(), true);
field.addEventListener("blur", () => setTimeout(() => openDialog() || field.focus()));
for (const [name, hint] of [
  ["blur", "unfocused"],
  ["focus", "scan"],
]) {
  window.addEventListener(name, () => (field.placeholder = say("operator", hint)));
}
// A page that the browser freezes would wake up with an old verdict on it.
for (const [target, name] of [
  [window, "pagehide"],
  [document, "freeze"],
]) {
  target.addEventListener(name, () => receive(null));
}

function receive(latest) {
  state = latest;
  if (state) latestScan = `${state.version.split("-")[0]}/${state.unit?.number}`;
  draw();
  if (state) refreshProgress();
}

field.focus();
follow("/station", receive);
