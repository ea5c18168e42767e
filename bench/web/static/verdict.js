// The banner and the findings under it.

import { byId, detailOf, element, known, nameOf, refusalOf, say, write } from "./words.js";

const MOST_LISTED = 3;
const TABLED_FACTS = ["verdict", "state", "gate", "role"];
const LOOKS = { PASS: "pass", FAIL: "fail", ERROR: "error" };

const whatToCheck = (problem) =>
  say("link", known("link", problem.link) ? problem.link : "station");
const names = (table, keys) => [...new Set(keys)].map((key) => nameOf(table, key)).join(", ");
// The banner has room for two.
function firstNames(table, keys) {
  const distinct = [...new Set(keys)];
  const count = distinct.length - 2;
  return `${names(table, distinct.slice(0, 2))} ${count > 0 ? say("operator", "more", { count }) : ""}`.trim();
}
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// Returns [look, word, line].
function banner(state, unit) {
  if (!state) return ["offline", say("banner", "offline"), say("banner", "offline_line")];
  if (!unit) return idle(state);
  if (unit.refusal) return ["untested", say("banner", "refused"), refusalOf(unit.refusal)];
  if (unit.same_module_as) {
    return ["untested", say("banner", "same_module"), say("banner", "same_module_line")];
  }
  if (unit.phase === "done") {
    return [LOOKS[unit.verdict] ?? "untested", say("verdict", unit.verdict), meaning(unit)];
  }
  if (state.prompt) return ["asking", say("banner", "asking"), say("banner", "asking_line")];
  const line = say("banner", unit.aborting ? "aborting_line" : "running_line");
  return ["busy", say("verdict", "RUNNING"), line];
}

function idle(state) {
  const notReady = say("banner", "not_ready");
  if (state.must_sign_in) return ["ready", say("banner", "sign_in"), say("banner", "sign_in_line")];
  if (!state.job.part) return ["untested", notReady, say("refusal", "no_part")];
  if (state.opening) return ["ready", notReady, say("banner", "opening_line")];
  if (state.problem) return ["error", notReady, whatToCheck(state.problem)];
  if (state.alarm) return ["untested", notReady, say("refusal", "alarm")];
  if (state.nest === "tested") return ["ready", notReady, say("refusal", "remove_first")];
  if (state.known_unit_due) return ["ready", say("banner", "shift_check"), dueLine(state)];
  const { unlabelled } = state.job;
  if (state.nest === "seated") {
    const line = unlabelled ? "seated_start_line" : "seated_scan_line";
    return ["ready", say("banner", "seated"), say("banner", line)];
  }
  return ["ready", say("banner", "ready"), say("banner", unlabelled ? "start_line" : "ready_line")];
}

const dueLine = ({ known_unit_due: due }) => say("banner", `known_${due.verdict}_line`, due);

function meaning(unit) {
  if (unit.error) return whatToCheck(unit.error);
  if (unit.verdict === "FAIL")
    return firstNames(
      "defect",
      unit.defects.map((defect) => defect.kind),
    );
  if (unit.verdict !== "PASS") return say("banner", "incomplete_line");
  if (!unit.waivers.length) return say("banner", "pass_line");
  return say("banner", "waived_line", { names: firstNames("check", unit.waivers) });
}

function finding(title, facts, detail) {
  const parts = [
    ["b", title],
    ["span", facts],
    ["small", detail],
  ].filter(([, text]) => text);
  return element("li", ...parts.map(([tag, text]) => element(tag, text)));
}

// A size in amperes or hertz is left to the measurement's line, which has its unit.
function place(where) {
  const shown = Object.entries(where).filter(([key]) => known("place", key));
  return shown.map(([key, value]) => `${say("place", key)} ${value}`).join(", ");
}

function findings(state, unit) {
  if (unit?.warning && !unit.verdict) return [finding("", sentence(unit.warning))];
  const problem = unit ? unit.error : !state?.opening && state?.problem;
  if (problem) {
    const notTheModule = unit ? [finding(say("banner", "not_the_module"))] : [];
    return [...notTheModule, finding("", sentence(problem.message), problem.fix)];
  }
  if (unit?.refusal) return refusal(unit.refusal);
  if (unit?.same_module_as) {
    const said = say("banner", "same_module_as", { serial: unit.same_module_as });
    return [finding(said), finding("", say("banner", "same_module_advice"))];
  }
  if (unit?.verdict === "INCOMPLETE") {
    const missed = unit.steps.filter((step) => step.outcome === "not_tested");
    const reasons = [...new Set(missed.map((step) => step.detail))].slice(0, 2).join("; ");
    const listed = names(
      "check",
      missed.map((step) => step.name),
    );
    return [finding(sentence(say("outcome", "not_tested")), listed, reasons)];
  }
  if (unit?.verdict === "PASS" && unit.wiped) return [finding("", say("operator", "wiped"))];
  if (unit?.verdict === "PASS" && unit.faults.length) {
    return [finding("", say("operator", "not_found"))];
  }
  return unit?.verdict === "FAIL" ? defects(unit) : [];
}

function refusal(refused) {
  const lines = Object.entries(refused.facts ?? {}).map(([key, value]) =>
    finding(say("fact", key), TABLED_FACTS.includes(key) ? nameOf(key, value) : value),
  );
  return detailOf(refused) ? [...lines, finding("", "", detailOf(refused))] : lines;
}

// A measurement that is a defect's whole story takes the place of its English detail.
function defects(unit) {
  const inWords = (m) => `${nameOf("measurement", m.name)}: ${m.value} (${m.limits})`;
  const tells = (m, defect) => defect.detail.startsWith(`${m.name} is `);
  const found = unit.defects.map((defect) => {
    const [title, reading] = [
      nameOf("defect", defect.kind),
      unit.failed.find((m) => tells(m, defect)),
    ];
    return reading
      ? finding(title, inWords(reading))
      : finding(title, place(defect.where), defect.detail);
  });
  const untold = unit.failed.filter((m) => !unit.defects.some((defect) => tells(m, defect)));
  const readings = untold.map((m) => finding("", inWords(m)));
  const more = found.length - MOST_LISTED;
  if (more <= 0) return [...found, ...readings].slice(0, MOST_LISTED + 1);
  return [
    ...found.slice(0, MOST_LISTED),
    finding("", "", say("operator", "more", { count: more })),
  ];
}

function remark(unit) {
  const faults = (unit?.faults ?? []).map((spec) => spec.split(":")[0]);
  if (faults.length) return say("operator", "injected", { names: names("defect", faults) });
  return unit?.duration_s == null ? "" : `${unit.duration_s.toFixed(1)} s`;
}

// Returns the banner's look.
export function showVerdict(state, unit) {
  const [look, word, line] = banner(state, unit);
  byId("banner").dataset.look = look;
  write("word", word);
  write("line", line);
  const serial = unit?.serial ?? "";
  write("whose", serial && (unit.reference ? say("banner", "reference") : say("field", "serial")));
  write("serial", serial);
  byId("serial").className = serial.length > 40 ? "longest" : serial.length > 14 ? "long" : "";
  write("remark", remark(unit));
  const listed = findings(state, unit);
  byId("findings").replaceChildren(...listed);
  byId("findings").hidden = !listed.length;
  const warnings = [
    unit?.outputs_may_be_on && say("banner", "may_be_on"),
    unit?.ignored && say("banner", "ignored", { serial: unit.ignored }),
    unit?.hooks_down && say("banner", "hooks_down", { names: unit.hooks_down }),
    unit?.reference && unit.verdict && state.known_unit_due && !state.alarm && dueLine(state),
  ].filter(Boolean);
  write("warning", warnings.join(" "));
  byId("warning").hidden = !warnings.length;
  return look;
}
