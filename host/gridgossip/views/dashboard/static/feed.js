// Talks to the host. A frame is asked for only once the last is drawn, so none ever queues.

const FRAME_MS = 100;
const RETRY_MS = 1000;
const PATIENCE_MS = 8000;

let tag = ""; // of the frame on show; the host sends no body while it is the latest
let unanswered = 0;
let answered = 0;
let lastChange = Promise.resolve();

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nextPaint = () => new Promise(requestAnimationFrame); // never comes in a hidden tab

// The page's own query holds the token, if there is one.
export function address(path, query = {}) {
  const all = new URLSearchParams(location.search);
  for (const [key, value] of Object.entries(query)) all.set(key, value);
  return `${path}?${all}`;
}

// The host refuses such a page's controls. This only spares it from offering them.
export const onlyWatches = new URLSearchParams(location.search).has("watch");

const ask = (path, options, query) =>
  fetch(address(path, query), { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });

// Resolves to null if there is no answer.
export const lookUp = (path, query) =>
  ask(path, {}, query)
    .then((response) => response.json())
    .catch(() => null);

export async function follow({ subject, onFrame, onTrouble }) {
  for (;;) {
    const { frame, trouble } = await nextFrame(subject());
    const began = performance.now();
    try {
      if (frame) onFrame(frame);
      if (trouble) onTrouble(trouble);
    } catch (error) {
      reportError(error); // one frame that cannot be drawn must not end the feed
    }
    await nextPaint();
    // A slow device rests as long as it drew, which leaves it time for touches.
    const drawing = Math.min(performance.now() - began, RETRY_MS);
    await sleep(trouble ? RETRY_MS : Math.max(FRAME_MS - drawing, drawing));
  }
}

// The chosen board or line is explained within the frame, so that both are of one state.
async function nextFrame(about) {
  const before = answered;
  try {
    const response = await ask("state", { headers: { "If-None-Match": tag } }, about || {});
    if (response.status === 304) return {};
    tag = "";
    if (!response.ok) return { trouble: response.status === 403 ? "refused" : "unreachable" };
    const frame = await response.json();
    frame.about = JSON.stringify(about);
    // Knobs from before a change of ours would pull a slider back under the finger.
    frame.knobsAreCurrent = !unanswered && answered === before && !frame.pending;
    if (frame.knobsAreCurrent) tag = response.headers.get("ETag");
    return { frame };
  } catch {
    tag = "";
    return { trouble: "unreachable" };
  }
}

// Changes go one at a time, in order. Resolves to the reason if the fleet refuses this one.
export function send(path, change) {
  unanswered += 1;
  lastChange = lastChange.then(async () => {
    try {
      const headers = { "Content-Type": "application/json" };
      const response = await ask(path, {
        method: "POST",
        headers,
        body: JSON.stringify(change),
      });
      return await response.text();
    } catch {
      return "the change did not reach the host";
    } finally {
      unanswered -= 1;
      answered += 1;
      tag = "";
    }
  });
  return lastChange;
}
