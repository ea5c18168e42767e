// The panels round the verdict: the job, the checks, the camera, the shift and the alarm.

import { attachmentUrl, frameUrl } from "./link.js";
import { byId, element, nameOf, say, write } from "./words.js";

const TWO_COLUMNS_HOLD = 18;
const EARLIER_SHOWN = 3;
const EACH_PICTURE_MS = 3000;

const clock = (moment) =>
  new Date(moment).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });

export function showJob(state, unit) {
  const plan = unit?.plan ?? state.job.plan;
  const gate = unit?.gate ?? state.job.gate;
  const { unlabelled, ...job } = state.job;
  const shown = { ...job, plan: nameOf("plan", plan), gate: gate && nameOf("gate", gate) };
  shown.part = (unit?.part ?? shown.part)?.toUpperCase();
  shown.lot = unit?.lot ?? shown.lot;
  for (const [name, value] of Object.entries(shown)) {
    byId(`job-${name}`).querySelector("dd").textContent = value ?? "–";
    byId(`job-${name}`).classList.toggle("unset", !value);
  }
  document.body.classList.toggle("unlabelled", unlabelled);
  byId("user").hidden = !state.has_users;
  const late = state.hooks.filter((hook) => hook.message);
  const count = late.reduce((sum, hook) => sum + hook.waiting, 0);
  byId("backlog").hidden = !late.length;
  write("backlog", say("operator", "backlog", { count }));
  const sync = byId("sync");
  sync.hidden = state.sync.state === "off";
  sync.dataset.state = state.sync.state;
  sync.textContent = say("sync", state.sync.state);
  byId("alarm").hidden = !state.alarm;
  if (state.alarm) write("alarm-text", say("operator", `alarm_${state.alarm.kind}`, state.alarm));
}

export function showSteps(unit) {
  const steps = unit?.steps ?? [];
  const list = byId("steps");
  const columns = steps.length > TWO_COLUMNS_HOLD ? 3 : 2;
  list.className = columns === 3 ? "many" : "";
  list.style.setProperty("--rows", Math.ceil(steps.length / columns) || 1);
  list.replaceChildren(
    ...steps.map((step) => {
      const item = element("li", nameOf("check", step.name, step.title || step.name));
      item.dataset.outcome = step.outcome;
      item.title = `${step.title}: ${say("outcome", step.outcome)}`;
      return item;
    }),
  );
  const ended = steps.filter((step) => ["pass", "fail", "waived"].includes(step.outcome));
  write("step-count", steps.length ? `${ended.length} / ${steps.length}` : "");
}

// One picture is fetched at a time, so a slow link skips frames and never falls behind.
const camera = { run: null, wanted: null, shown: null, loading: false };

export function showPicture(unit) {
  const pictures = unit?.defect_pictures ?? [];
  const marked = pictures[Math.floor(Date.now() / EACH_PICTURE_MS) % pictures.length];
  const live = unit?.frames ? frameUrl(unit) : null;
  camera.wanted = marked === undefined ? live : attachmentUrl(unit.run_id, marked);
  if (!camera.wanted || camera.run !== unit.run_id) {
    byId("picture").hidden = true;
    camera.shown = null;
  }
  camera.run = unit?.run_id;
  loadPicture();
}

async function loadPicture() {
  if (camera.loading || !camera.wanted || camera.wanted === camera.shown) return;
  const { run, wanted } = camera;
  const image = Object.assign(new Image(), {
    id: "picture",
    alt: byId("picture").alt,
    src: wanted,
  });
  camera.loading = true;
  const loaded = await image.decode().then(
    () => true,
    () => false,
  );
  camera.loading = false;
  if (run === camera.run) {
    camera.shown = wanted;
    if (loaded) byId("picture").replaceWith(image);
  }
  loadPicture();
}

export function showProgress({ shift, lot, recent }, unit) {
  write("shift-title", say("operator", "shift", { time: clock(shift.since) }));
  const share = shift.first_pass_yield;
  write("shift-first_pass_yield", share == null ? "–" : `${(share * 100).toFixed(1)}%`);
  write("shift-units", String(shift.units));
  write("shift-failed", String(shift.units - shift.first_pass));
  write("shift-errors", String(shift.runs.ERROR ?? 0));
  write("sample", lot ? lotProgress(lot) : "");
  const earlier = recent.filter((run) => run.run_id !== unit?.run_id && run.verdict !== "RUNNING");
  byId("earlier").replaceChildren(
    ...earlier.slice(0, EARLIER_SHOWN).map((run) => {
      const word = run.same_module_as ? say("banner", "same_module") : say("verdict", run.verdict);
      const outcome = `${clock(run.started_at)} ${word.toLowerCase()}`;
      return element("li", element("b", run.serial), element("span", outcome));
    }),
  );
}

function lotProgress(lot) {
  const position =
    lot.next_position && say("operator", "next_position", { position: lot.next_position });
  const serial = lot.next_serial && say("operator", "next_unit", { serial: lot.next_serial });
  const state = lot.holds.length && lot.decision === "undecided" ? "held" : lot.decision;
  const decision = state !== "undecided" && say("state", state);
  return [`${say("field", "tested")} ${lot.tested} / ${lot.sample_size}`, decision, position, serial]
    .filter(Boolean)
    .join(" · ");
}
