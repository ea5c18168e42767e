// The page's words, and the one way that anything gets into the document: as text.

const texts = JSON.parse(document.getElementById("texts").textContent);

export const byId = (id) => document.getElementById(id);

export function known(table, key) {
  return Object.hasOwn(texts[table], key);
}

export function say(table, key, values = {}) {
  return texts[table][key].replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "");
}

export function nameOf(table, key, otherwise = key) {
  return known(table, key) ? texts[table][key] : otherwise;
}

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children.filter((child) => child !== "" && child != null));
  return made;
}

export function write(id, text) {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
}

// The station's message is English, so it is shown only where it says more than the code does.
const DETAILED = ["invalid", "lot", "gate", "not_in_sample", "key_reused", "hook_down", "bench"];

export const detailOf = ({ code, message }) => (DETAILED.includes(code) ? message : "");

export const refusalOf = ({ code, facts }) =>
  say("refusal", known("refusal", code) ? code : "bench", facts);

export const complaintOf = (error) => `${refusalOf(error)} ${detailOf(error)}`.trim();
