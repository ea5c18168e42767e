// The operator's page. The station holds the state; this draws it, and passes on scans and keys.

import {
  askForFault,
  askForJob,
  askForReason,
  askForTemperature,
  askToSignIn,
  command,
  dialogKey,
  openDialog,
  withApproval,
} from "./dialogs.js";
import { call, follow } from "./link.js";
import { showJob, showPicture, showProgress, showSteps } from "./panels.js";
import { PromptPanel } from "./prompt.js";
import { play } from "./sounds.js";
import { showVerdict } from "./verdict.js";
import { byId, say } from "./words.js";

const PROGRESS_EVERY_MS = 30000;
const LEFT_STANDING_MS = 5000;
const SCAN_GAP_MS = 150;
const SOUND_OF_LOOK = { pass: "pass", fail: "fail", asking: "asking" };
const settings = byId("scanner").dataset;
const field = byId("scan");
const prompt = new PromptPanel(draw);
let state = null;
let progressOf = "";
let leftovers;
let pedal;
let lastUnit = null;
let lastSounded = null;
// Tells apart the scans that the station has shown, even across its restarts.
let latestScan = "";
// A scan that the station has not shown yet. It covers the unit that was showing, `over`.
let sent = null;

function shownUnit() {
  if (!state) return null;
  if (sent && sent.over !== latestScan) sent = null;
  return sent?.unit ?? (state.unit?.stale ? null : state.unit);
}

async function send(order) {
  // Where a scan may be a badge, only the station says what it was.
  const serial = state?.has_users ? "" : (order.serial ?? "").slice(0, 100);
  const scan = { over: latestScan, unit: { serial, phase: "starting" } };
  if (!state?.busy) sent = scan;
  draw();
  const answer = await call("POST", "/runs", order);
  if (["double_scan", "busy", "badge"].includes(answer.error?.code)) {
    if (sent === scan) sent = null;
  } else if (answer.error) {
    Object.assign(scan.unit, { phase: "refused", refusal: answer.error });
  }
  draw();
  return answer;
}

// With nobody signed in, the banner says so: a dialog would swallow the badge that comes next.
function start(order) {
  if (state?.must_sign_in) send(order);
  else withApproval((by) => send({ ...order, by }));
}

function tryVirtualUnit(order = {}) {
  const madeUp = `SIM-${Date.now().toString(36).slice(-6).toUpperCase()}`;
  const serial = field.value.trim() || (state.job.unlabelled ? null : (state.known_unit_due?.serial ?? madeUp));
  field.value = "";
  start({ serial, slow_motion: true, ...order });
}

// What F4 does just now, as [label, action]. An action of null is not ready yet.
function nextAction(unit) {
  if (!state) return null;
  if (state.must_sign_in) return ["sign_in", () => askToSignIn(false)];
  if (state.prompt) {
    const label = state.prompt.kind === "checklist" ? "confirm" : "done";
    return [label, prompt.reply && (() => command("POST", "/station/answer", prompt.reply))];
  }
  if (state.alarm) return ["acknowledge", () => command("POST", "/station/acknowledge")];
  if (unit?.same_module_as) return ["another_module", () => confirmAnotherModule(unit)];
  const { serial, refusal } = unit ?? {};
  if (refusal?.code === "needs_reason")
    return ["retest", () => askForReason({ serial }, serial, start)];
  if (refusal?.code === "needs_temperature")
    return ["temperature", () => askForTemperature(serial, start)];
  if (state.problem && !unit) return ["check_again", () => command("POST", "/station/check")];
  return null;
}

async function confirmAnotherModule({ run_id }) {
  const { error } = await command("POST", `/runs/${encodeURIComponent(run_id)}/another-module`);
  if (error?.code === "no_operator") askForJob(state, error);
}

function draw() {
  const unit = shownUnit();
  sound(showVerdict(state, unit), unit);
  showSteps(unit);
  showPicture(unit);
  prompt.show(state?.prompt ?? null);
  const [label, action] = nextAction(unit) ?? [];
  Object.assign(byId("act"), { hidden: !label, disabled: !action, onclick: action ?? null });
  byId("act").querySelector("span").textContent = label ? say("operator", label) : "";
  byId("abort").disabled = !state?.busy;
  const idle = Boolean(state && !state.busy);
  for (const key of ["F2", "F3", "F7"]) keyed(key)?.toggleAttribute("disabled", !idle);
  const mayStart = idle && !state.alarm && !state.must_sign_in;
  const numbering = Boolean(state?.job.unlabelled && !state.prompt);
  Object.assign(byId("start"), { hidden: !numbering, disabled: !mayStart });
  Object.assign(byId("retest"), { hidden: !numbering, disabled: !(mayStart && lastUnit) });
  byId("start").classList.toggle("primary", !label);
  showHint();
  if (state) showJob(state, unit);
}

// Once for each outcome that the station shows, and not for one that was up before the page was.
function sound(look, unit) {
  if (!state || sent) return;
  const outcome = JSON.stringify([latestScan, look, state.prompt?.prompt_id]);
  const isNews = lastSounded !== null && outcome !== lastSounded;
  lastSounded = outcome;
  if (isNews && unit && look !== "busy" && "sounds" in settings) {
    play(SOUND_OF_LOOK[look] ?? "attention");
  }
}

function showHint() {
  const usual = state?.job.unlabelled ? "scan_other" : "scan";
  field.placeholder = say("operator", document.hasFocus() ? usual : "unfocused");
}

// The yield takes a query, so it is fetched only when it may have changed.
async function refreshProgress() {
  const period = Math.floor(Date.now() / PROGRESS_EVERY_MS);
  const now = JSON.stringify([latestScan, state.job, state.unit?.stale, state.unit?.same_module_as, period]);
  if (state.busy || now === progressOf) return;
  progressOf = now;
  const progress = await call("GET", "/station/progress");
  if (progress.error || now !== progressOf) return;
  showProgress(progress, shownUnit());
  lastUnit = progress.recent.find((run) => run.purpose === "production")?.serial ?? null;
  draw();
}

const keyed = (key) => document.querySelector(`[data-key="${CSS.escape(key)}"]`);

// A foot switch sends one key. If that is a letter, a scan may begin with it, so it must stand alone.
function pressPedal(event) {
  const isKey = (event.key === " " ? "Space" : event.key).toLowerCase() === settings.startKey.toLowerCase();
  if (!(isKey && state?.job.unlabelled)) return false;
  if (event.repeat) return true;
  if (field.selectionEnd - field.selectionStart < field.value.length) return false;
  const press = () => {
    field.value = "";
    byId("start").click();
  };
  if (settings.startKey.length === 1) pedal = setTimeout(press, SCAN_GAP_MS);
  else press();
  return settings.startKey.length > 1;
}

// After a touch in a dialog, Chromium gives the field its focus back but no caret, and drops keys.
function focusField() {
  field.focus();
  field.setSelectionRange(field.selectionStart, field.selectionEnd);
}

function onKey(event) {
  if (!event.repeat) clearTimeout(pedal);
  if (openDialog()) return dialogKey(event);
  focusField();
  if (event.ctrlKey || event.altKey || event.metaKey || event.isComposing) return;
  if (pressPedal(event)) {
    event.preventDefault();
  } else if (event.key === "Tab") {
    event.preventDefault();
    byId("scanner").requestSubmit();
  } else if (keyed(event.key)) {
    event.preventDefault();
    if (event.key === "Escape") field.value = "";
    if (!event.repeat && !keyed(event.key).hidden) keyed(event.key).click();
  } else if (!event.repeat && prompt.press(event.key)) {
    event.preventDefault();
  }
}

byId("scanner").addEventListener("submit", (event) => {
  event.preventDefault();
  const serial = field.value.trim();
  Object.assign(field, { value: "", inputMode: "none" });
  if (serial) start({ serial, scanned: true });
});
// A stray key would become the start of the next serial, so what is left standing gets replaced.
field.addEventListener("input", () => {
  clearTimeout(leftovers);
  leftovers = setTimeout(() => openDialog() || field.select(), LEFT_STANDING_MS);
});
byId("abort").onclick = () => call("POST", "/station/abort", { number: state.unit.number });
byId("set-up").onclick = () => askForJob(state);
byId("user").onclick = () => askToSignIn(Boolean(state?.user));
byId("start").onclick = () => start({ scanned: true });
byId("retest").onclick = () => askForReason({ serial: lastUnit }, lastUnit, start);
// A touch screen's keyboard would cover the verdict, so it comes only when the field is touched.
field.addEventListener("click", () => (field.inputMode = "text"));
keyed("F3")?.addEventListener("click", () => askForFault(tryVirtualUnit));
keyed("F7")?.addEventListener("click", () => tryVirtualUnit());

document.addEventListener("keydown", onKey);
document.addEventListener("mousedown", (event) => openDialog() || event.preventDefault());
document.addEventListener("close", () => openDialog() || focusField(), true);
field.addEventListener("blur", () => setTimeout(() => openDialog() || field.focus()));
for (const name of ["blur", "focus"]) window.addEventListener(name, showHint);
// A page that the browser freezes would wake up with an old verdict on it.
for (const [target, name] of [
  [window, "pagehide"],
  [document, "freeze"],
]) {
  target.addEventListener(name, () => receive(null));
}

function receive(latest) {
  state = latest;
  if (state?.busy) lastUnit = null; // until the next list of runs, so that no earlier unit is retested
  if (state) latestScan = `${state.version.split("-")[0]}/${state.unit?.number}`;
  draw();
  if (state) refreshProgress();
}

field.focus();
follow("/station", receive);
