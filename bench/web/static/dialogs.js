// The dialogs. A scan ends with Enter, so that confirms only the one that takes a badge. F4 does.

import { call } from "./link.js";
import { byId, complaintOf, element, nameOf, say, write } from "./words.js";

const WRONG_USER = ["wrong_secret", "locked", "needs_role", "sign_in", "offline", "read_only"];

// `confirm` gets the form's fields, and returns a complaint if the dialog is to stay open.
function open(id, confirm, serial = "") {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const complaint = dialog.querySelector(".complaint");
  complaint.textContent = "";
  dialog.querySelector("[data-serial]")?.replaceChildren(serial);
  form.onsubmit = (event) => event.preventDefault();
  dialog.querySelector("[data-cancel]").onclick = () => dialog.close();
  let confirming = false; // a second touch must not send it twice
  dialog.querySelector("[data-confirm]").onclick = async () => {
    if (confirming) return;
    confirming = true;
    complaint.textContent = (await confirm(Object.fromEntries(new FormData(form)))) ?? "";
    confirming = false;
    if (!complaint.textContent) dialog.close();
  };
  dialog.showModal();
  return form;
}

// The one for a PIN or a badge comes last in the page, since it may open over another.
export const openDialog = () => [...document.querySelectorAll("dialog[open]")].at(-1);

export function dialogKey(event) {
  const dialog = openDialog();
  const isEnter = event.key === "Enter" && !event.isComposing;
  const confirms = event.key === "F4" || (isEnter && dialog.id === "user-dialog");
  if (confirms && !event.repeat) dialog.querySelector("[data-confirm]").click();
  if (isEnter || /^F([1-47-9]|10)$/.test(event.key)) event.preventDefault();
}

for (const key of document.querySelectorAll(".keypad button")) {
  const field = key.form.querySelector("input");
  key.onmousedown = (event) => event.preventDefault();
  key.onclick = () => (field.value = key.value ? field.value + key.value : field.value.slice(0, -1));
}

// `send` gets a name and a PIN, or a badge. Resolves to its answer, or to null if cancelled.
async function askWho(title, label, send, maySignOut = false) {
  const { users = [] } = await call("GET", "/station/choices");
  if (byId("user-dialog").open) return null;
  let answer = null;
  const form = open("user-dialog", async ({ name, secret }) => {
    if (!secret) return say("refusal", "wrong_secret");
    form.elements.secret.value = "";
    const got = await send({ name: name || null, secret });
    if (WRONG_USER.includes(got.error?.code)) return complaintOf(got.error);
    answer = got;
  });
  form.reset();
  write("user-title", title);
  form.querySelector("[data-confirm] span").textContent = label;
  fill(form.elements.name, [["", say("operator", "by_badge")], ...users.map((n) => [n, n])]);
  form.elements.name.onchange = () => form.elements.secret.focus();
  form.elements.secret.focus();
  byId("sign-out").hidden = !maySignOut;
  byId("sign-out").onclick = () => call("POST", "/station/sign-out").then(() => form.parentNode.close());
  await new Promise((closed) => (byId("user-dialog").onclose = closed));
  form.reset();
  return answer;
}

export function askToSignIn(signedIn) {
  const label = say("operator", "sign_in");
  return askWho(label, label, (by) => call("POST", "/station/sign-in", by), signedIn);
}

// Calls `send`, and again with somebody's approval if the station wants that.
export async function withApproval(send) {
  const answer = await send();
  if (!["needs_role", "sign_in"].includes(answer.error?.code)) return answer;
  const role = say("role", answer.error.facts?.role ?? "operator");
  const title = say("operator", "approval_title", { role });
  return (await askWho(title, say("operator", "approve"), send)) ?? answer;
}

export const command = (method, path, body = {}) =>
  withApproval((by) => call(method, path, { ...body, by }));

function fill(select, options, chosen) {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  if (chosen && !options.some(([value]) => value === chosen)) select.add(new Option(chosen));
  select.value = chosen ?? "";
}

export async function askForJob({ job, has_users }, because = null) {
  const choices = await call("GET", "/station/choices");
  if (choices.error) return;
  const { elements } = open("job-dialog", async (fields) => {
    const change = Object.entries(fields).map(([name, text]) => [name, text.trim() || null]);
    const body = { ...Object.fromEntries(change), unlabelled: "unlabelled" in fields };
    const { error } = await command("PATCH", "/station/job", body);
    return error && complaintOf(error);
  });
  const gates = Object.entries(choices.gates).map(([name, title]) => [
    name,
    nameOf("gate", name, title),
  ]);
  fill(
    elements.part,
    choices.parts.map((id) => [id, id.toUpperCase()]),
    job.part,
  );
  fill(
    elements.plan,
    choices.plans.map((plan) => [plan, nameOf("plan", plan)]),
    job.plan,
  );
  fill(elements.gate, [["", say("common", "none")], ...gates], job.gate);
  byId("open-lots").replaceChildren(...choices.lots.map((lot) => element("option", lot)));
  for (const name of ["lot", "rev", "operator"]) elements[name].value = job[name] ?? "";
  elements.operator.disabled = has_users;
  elements.unlabelled.checked = job.unlabelled;
  if (because) byId("job-dialog").querySelector(".complaint").append(complaintOf(because));
  elements[because ? "operator" : "lot"].select();
}

// `order` is the start that lacked a reason, and `serial` names its unit.
export function askForReason(order, serial, start) {
  const confirm = ({ reason, note }) => {
    const said = [reason, note.trim()].filter(Boolean).join(": ");
    if (!said) return say("operator", "retest_missing");
    start({ ...order, retest_reason: said });
  };
  open("retest-dialog", confirm, serial).reset();
}

export function askForTemperature(serial, start) {
  const confirm = ({ celsius }) => {
    const written = celsius.trim().replace(",", ".");
    if (!/^-?\d{1,3}(\.\d+)?$/.test(written)) return say("refusal", "needs_temperature");
    start({ serial, celsius: Number(written) });
  };
  open("temperature-dialog", confirm, serial).reset();
}

export function askForFault(start) {
  const form = open("fault-dialog", ({ fault }) => {
    const { plan } = form.querySelector(":checked").dataset;
    start({ faults: [fault], ...(plan && { plan }) });
  });
  form.querySelector(":checked").focus();
}
