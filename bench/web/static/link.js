// The page's link to the station.

export const API = "/api/v1";
const HEARTBEAT_S = 1;
const SILENCE_MS = 4000;
const RETRY_MS = 500;

// Resolves to the answer, or to {error: {code, message}}. It never throws.
export async function call(method, path, body, timeout = 30000) {
  try {
    const answer = await fetch(API + path, {
      method,
      headers: body ? { "Content-Type": "application/json" } : {},
      body: body && JSON.stringify(body),
      keepalive: method !== "GET", // a command must arrive even if the page is closing
      signal: AbortSignal.timeout(timeout),
    });
    if (answer.status === 401) location.assign("/login");
    return await answer.json();
  } catch (error) {
    return { error: { code: "offline", message: String(error) } };
  }
}

// Gives each new state of the station, and null whenever the station is silent.
export async function follow(source, onState) {
  let version = "";
  for (;;) {
    const path = `${source}?after=${version}&wait=${HEARTBEAT_S}&page=true`;
    const state = await call("GET", path, undefined, SILENCE_MS);
    version = state.version ?? "";
    try {
      onState(state.version ? state : null);
    } catch (error) {
      onState(null); // a verdict must not stay up because the next one could not be drawn
      reportError(error);
    }
    if (!state.version) await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}

export const attachmentUrl = (runId, index) =>
  `${API}/runs/${encodeURIComponent(runId)}/attachments/${index}`;

export const frameUrl = (unit) =>
  `${API}/station/picture?run=${encodeURIComponent(unit.run_id)}&frame=${unit.frames}`;
