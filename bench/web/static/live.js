// The set-up page. While it follows the station's state, the station knows that it is open.

import { API, call, follow } from "./link.js";
import { byId, element, nameOf, say, write } from "./words.js";

const { pattern, text } = byId("controls").elements;
const OUTPUTS = ["vlcd", "backlight"];
const camera = { wanted: null, shown: null, loading: false };
let state = null;

async function set(change) {
  const answer = await call("PATCH", "/live", change);
  write("complaint", answer.error?.message ?? "");
}

// One picture is fetched at a time, so a slow link skips frames and never falls behind.
async function loadPicture() {
  if (camera.loading || camera.wanted === camera.shown) return;
  const { wanted } = camera;
  const image = Object.assign(new Image(), { id: "picture", alt: byId("picture").alt });
  camera.loading = true;
  if (wanted) image.src = `${API}/live/picture?frame=${wanted}`;
  await image.decode().catch(() => (image.hidden = true));
  byId("picture").replaceWith(image);
  Object.assign(camera, { shown: wanted, loading: false });
  loadPicture();
}

function showAdvice() {
  const judged = ["in_turn", "checkerboard"].includes(state?.controls.pattern);
  const hint = state?.powered && !judged ? say("live", "needs_checkerboard") : "";
  for (const item of byId("advice").children) {
    const advice = state?.view.advice[item.id];
    item.dataset.good = advice?.good;
    item.lastChild.textContent = advice ? say("advice", advice.key, advice.figures) : hint;
  }
}

function showOutput(name) {
  const output = state?.outputs[name];
  const slider = byId(name).querySelector("input");
  byId(name).disabled = !output;
  const current = name === "backlight" && output ? `, ${(output.amps * 1e3).toFixed(0)} mA` : "";
  const lit = state?.powered && Object.keys(state.view.advice).length; // power-up is over
  const missing = lit ? say("live", "not_settable") : "";
  byId(name).querySelector("output").value = output
    ? `${Math.max(0, output.volts).toFixed(2)} V${current}`
    : missing;
  if (!output || slider.matches(":active")) return;
  slider.max = output.most;
  slider.value = state.controls[name] ?? output.usual;
}

function draw(latest) {
  if (latest && !state) text.value = latest.controls.text;
  state = latest;
  const on = Boolean(state && (state.controls.on || state.powered));
  byId("power").disabled = !state;
  byId("power").setAttribute("aria-pressed", on);
  write("power", say("live", on ? "switch_off" : "switch_on"));
  write("status", say("live", state ? (on ? "is_on" : "is_off") : "offline"));
  if (state && document.activeElement !== pattern) pattern.value = state.controls.pattern;
  const { text: rows, contrast, frame } = state?.view ?? {};
  write("read", rows ? rows.join("\n") || say("live", "unreadable") : "");
  write("contrast", contrast ? say("live", "contrast", { ratio: contrast.toFixed(2) }) : "");
  const problem = state?.problem;
  byId("problem").hidden = !problem;
  if (problem) {
    const detail = element("div", `${problem.message}. ${problem.fix}`);
    byId("problem").replaceChildren(nameOf("link", problem.link, ""), detail);
  }
  showAdvice();
  OUTPUTS.forEach(showOutput);
  camera.wanted = frame ?? null;
  loadPicture();
}

byId("power").onclick = () => set({ on: !state.controls.on });
pattern.onchange = () => set({ pattern: pattern.value });
text.oninput = () => set({ text: text.value, pattern: "text" });
for (const name of OUTPUTS) {
  const slider = byId(name).querySelector("input");
  slider.oninput = () => {
    const atFullLight = name === "backlight" && slider.valueAsNumber > slider.max - 0.002;
    set({ [name]: atFullLight ? null : slider.valueAsNumber });
  };
  for (const button of byId(name).querySelectorAll("button")) {
    button.onclick = () => set({ [name]: JSON.parse(button.dataset.volts) });
  }
}
window.addEventListener("pagehide", () => set({ on: false }));
follow("/live", draw);
