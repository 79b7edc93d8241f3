// The sliders and buttons. They show the fleet's own settings, so every open page agrees.

import { linear } from "./chart.js";
import { each, write } from "./dom.js";
import { onlyWatches, send } from "./feed.js";
import { spotlight } from "./spotlight.js";
import { percent, sentence } from "./text.js";
import { timeOf } from "./times.js";

const DRAG_MS = 300; // each change makes the fleet re-plan, so a drag sends only so many
const NOTICE_MS = 5000;
const ROUND_MS = [0, 10, 20, 50, 100, 200, 500, 1000, 2000];
const BY_HAND = ROUND_MS.length; // the slider's last stop
const SPEEDS = [1, 60, 120, 360, 720, 1800, 3600];
const MOST_JUMPS = 48;

// A slider has its `step` in a frame, the `change` that a step asks for, and a step's `label`.
// `obstacle` says why it cannot be used.
const share = (knob, obstacle) => ({
  step: (frame) => 100 * frame.knobs[knob],
  change: (step) => ({ [knob]: step / 100 }),
  label: (step) => percent(step / 100),
  obstacle,
});
const SLIDERS = {
  load_scale: share("load_scale"),
  cloud: share("cloud", ({ boards }) => !boards.some((b) => b.kind === "solar") && "no solar"),
  loss: share("loss", ({ boards }) => !boards.some((b) => b.emulated) && "none emulated"),
  round_ms: {
    step: ({ knobs }) => (knobs.by_hand ? BY_HAND : stepAmong(ROUND_MS, knobs.round_ms)),
    change: (step) =>
      step === BY_HAND ? { by_hand: true } : { by_hand: false, round_ms: ROUND_MS[step] },
    label: (step) => (step === BY_HAND ? "by hand" : roundTime(valueAmong(ROUND_MS, step))),
  },
  speed: {
    step: ({ clock }) => (clock.speed === null ? Infinity : stepAmong(SPEEDS, clock.speed)),
    change: (step) => ({ speed: SPEEDS[step] }),
    label: (step) => (step === Infinity ? "flat out" : pace(valueAmong(SPEEDS, step))),
  },
  rating: {
    step: (frame) => 100 * ratingOf(frame, spotlight.line),
    change: (step) => ({ ratings: { [spotlight.line]: step / 100 } }),
    label: (step) => percent(step / 100),
    obstacle(frame) {
      const line = chosenLine(frame);
      return line ? line.max === null && "no limit" : "choose a line";
    },
  },
};

// A value that was set elsewhere may lie between two stops, and is still shown as it is.
const stepAmong = (stops, value) => linear(stops, d3.range(stops.length))(value);
const valueAmong = (stops, step) => linear(d3.range(stops.length), stops)(step);
const figure = d3.format(".3~r");
const roundTime = (ms) =>
  ms === 0 ? "off" : ms < 1000 ? `${figure(ms)} ms` : `${figure(ms / 1000)} s`;
const chosenLine = (frame) => frame.network?.lines.find(({ name }) => name === spotlight.line);
const ratingOf = ({ knobs }, line) =>
  Object.hasOwn(knobs.ratings, line) ? knobs.ratings[line] : 1;

function pace(speed) {
  if (speed === 1) return "real time";
  return speed < 60 ? `${figure(speed)}×` : `1 h in ${figure(3600 / speed)} s`;
}

const unsent = new Set();
let shown = null; // the latest frame whose knobs are current
let noticeTimer;

export const change = (settings) => request("knobs", settings);
const move = (name, detail) => request("moves", { move: name, ...detail });

async function request(path, body) {
  const reason = await send(path, body);
  d3.select("#notice").text(sentence(reason)).property("hidden", !reason);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => d3.select("#notice").property("hidden", true), NOTICE_MS);
}

// `frame` is null while the host cannot be reached.
export function showControls(frame) {
  d3.select("#controls").property("disabled", !frame || onlyWatches);
  if (!frame) d3.selectAll("#toggle, #rating, #switch").property("disabled", true);
  if (!frame?.knobsAreCurrent) return;
  shown = frame;
  for (const [id, slider] of Object.entries(SLIDERS)) {
    if (unsent.has(id)) continue;
    const input = document.getElementById(id);
    const [obstacle, step] = [slider.obstacle?.(frame), slider.step(frame)];
    input.disabled = Boolean(obstacle) || onlyWatches;
    input.value = Math.min(step, input.max);
    describe(input, obstacle || slider.label(step));
  }
  const pause = d3.select("#pause").classed("on", isStopped(frame));
  write(pause.select("span"), isStopped(frame) ? "Run" : "Pause");
  pause.select("use").attr("href", isStopped(frame) ? "#icon-run" : "#icon-pause");
  d3.select("#step_round").classed("on", frame.knobs.by_hand);
  const outage = d3.select("#outage").classed("on", frame.knobs.outage);
  outage.property("hidden", !frame.knobs.outage && !frame.boards.some((b) => b.kind === "grid"));
  write(outage.select("span"), frame.knobs.outage ? "Reconnect" : "Cut mains");
  const line = chosenLine(frame);
  const breaker = d3.select("#switch").property("disabled", !line || onlyWatches);
  write(breaker, line?.open ? "Close line" : "Open line");
  showJumps(frame);
}

const isStopped = ({ knobs }) => knobs.paused || knobs.by_hand;

function describe(input, text) {
  write(d3.select(input.previousElementSibling), text);
  input.setAttribute("aria-valuetext", text);
  input.style.setProperty("--filled", (input.value - input.min) / (input.max - input.min));
}

// The times of the plan. Each keeps its place in a list that is open while the clock moves on.
function showJumps(frame) {
  const every = Math.ceil((frame.times.length - 1) / MOST_JUMPS);
  const ahead = frame.times
    .map((_, index) => ({ slot: frame.window + index, text: timeOf(frame, index) }))
    .filter(({ slot }) => slot > frame.window && slot % every === 0);
  const choices = [{ slot: "", text: "Jump to…" }, ...ahead];
  const options = each(d3.select("#jump"), "option.choice", choices, ({ slot }) => slot);
  write(
    options.attr("value", ({ slot }) => slot),
    ({ text }) => text,
  );
}

for (const [id, slider] of Object.entries(SLIDERS)) {
  const input = document.getElementById(id);
  let timer;
  const flush = () => {
    clearTimeout(timer);
    if (unsent.delete(id)) change(slider.change(input.valueAsNumber));
  };
  input.addEventListener("change", flush);
  input.addEventListener("input", () => {
    describe(input, slider.label(input.valueAsNumber));
    if (!unsent.has(id)) timer = setTimeout(flush, DRAG_MS);
    unsent.add(id);
  });
}

document.body.toggleAttribute("data-watching", onlyWatches);
for (const id of ["step_round", "step_slot", "reset"])
  d3.select(`#${id}`).on("click", () => move(id));
d3.select("#pause").on("click", () => change({ paused: !isStopped(shown), by_hand: false }));
d3.select("#outage").on("click", () => change({ outage: !shown.knobs.outage }));
d3.select("#switch").on("click", () => {
  const { name, open } = chosenLine(shown);
  move("switch", { line: name, open: !open });
});
d3.select("#restart").on("click", () => {
  const warning = "Real boards will start again from the charges in the file. Restart?";
  if (shown.boards.every((board) => board.emulated) || confirm(warning)) move("restart");
});
d3.select("#jump").on("change", function () {
  if (this.value) move("jump", { slot: Number(this.value) });
  this.value = "";
});
