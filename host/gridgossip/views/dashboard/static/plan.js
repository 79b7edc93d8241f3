// The plan, slot by slot: each board’s power, stacked against the load.

import { Chart, linear } from "./chart.js";
import { byName, each, one, rem, write } from "./dom.js";
import {
  hasAny,
  isOneSlot,
  pastOf,
  shadePast,
  showSaving,
  showSurprises,
  showUnserved,
} from "./past.js";
import { showReadout } from "./readout.js";
import { isCrowd, spotlight } from "./spotlight.js";
import { showStored, storedTicks } from "./stored.js";
import { units } from "./text.js";
import { stairs, timeScale, timeTicks } from "./times.js";

const GLIDE_MS = 220;
const MOST_GLIDING_BARS = 600;
const NAME_CHARACTER = 0.6; // in rem

const power = new Chart("power");
const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)");

export function showPlan(frame) {
  const past = pastOf(frame, power.area.node().clientWidth / rem());
  showLegend(frame, past);
  showSaving(frame);
  showUnserved(frame);
  write(
    d3.select("#undecided").property("hidden", !frame.undecided),
    `Later slots of ${frame.undecided} are not decided: they show a likely need, not a real output.`,
  );
  // A board that joins leaves the fleet with no whole plan for a moment. The last one stays.
  d3.select("#plan").classed("outdated", !frame.price);
  if (!frame.price && !power.marks.select(".layer").empty()) return;

  const supply = stack(frame, (board) => board.power);
  const supplied = stack(frame, (_, index) => past.power[index]);
  power.measure(1.5);
  const lines = [...frame.load, ...past.load, ...past.loadForecast, ...past.sunForecast];
  const y = power.steadyScale(...d3.extent([0, ...supply.ends, ...supplied.ends, ...lines]));
  const ticks = power.ticks(y);
  power.fit([...ticks, ...storedTicks(frame)]);
  const x = timeScale(power, past.first, frame.load.length);

  const below = y.domain()[0] < 0 ? "; below zero is charging, export or flexible load" : "";
  power.yAxis(y, ticks, `power (${units(frame).power})${below}`);
  shadePast(power, past, x);
  if (isOneSlot(frame)) showSideBySide(frame, supply.layers, x, y);
  else {
    power.xAxis(x, timeTicks(frame, past.times, x, power.rem));
    showLayers(frame, "layer", supply.layers, () => x, y, 0);
  }
  showLayers(frame, "done", supplied.layers, () => x, y, past.first);
  showLoad(frame, past, x, y);
  showSurprises(power, past, x, y);
  showStored(frame, past, x);
  showReadout(frame, past, power, x);
}

// Each board has a column, and begins where the one before it ended: a staircase up to the load.
function showSideBySide(frame, layers, x, y) {
  const edge = (index) => x(index / layers.length);
  showLayers(frame, "layer", layers, (at) => linear([0, 1], [edge(at), edge(at + 1)]), y, 0);
  const room = (edge(1) - edge(0)) / (NAME_CHARACTER * power.rem);
  const names = layers.map(({ name }, index) => ({ value: index + 0.5, text: name }));
  power.xAxis(edge, names.every(({ text }) => text.length < room) ? names : []);
}

// Positive values pile up from zero, and negative ones down.
function stack(frame, valuesOf) {
  const [above, below] = [[], []];
  const layers = frame.boards.flatMap((board, index) => {
    const spans = (valuesOf(board, index) || []).map((value, slot) => {
      const pile = value < 0 ? below : above;
      return [(pile[slot] ??= 0), (pile[slot] += value)];
    });
    return spans.length ? [{ ...board, spans }] : [];
  });
  return { layers, ends: [above, below].flat() };
}

// `kind` is "layer" for the plan, and "done" for what was committed. `xOf` gives a layer's scale.
function showLayers(frame, kind, layers, xOf, y, first) {
  const paths = each(one(power.marks, `g.${kind}s`), `path.${kind}`, layers, byName)
    .attr("data-board", byName)
    .attr("fill", (layer) => layer.colour)
    .classed("faded", (layer) => spotlight.fades(frame, layer.name));
  reshape(frame, paths, (layer, index) => bars(layer.spans, xOf(index), y, first));
}

function showLoad(frame, past, x, y) {
  const loads = [...past.load, ...frame.load];
  const shortfall = [...past.shortfall, ...(frame.shortfall ?? [])];
  const unserved = loads.map((load, slot) => [load - (shortfall[slot] ?? 0), load ?? 0]);
  reshape(frame, one(power.marks, "path.unserved"), () => bars(unserved, x, y, past.first));
  for (const selector of ["path.halo", "path.load"]) {
    reshape(frame, one(power.marks, selector), () => stairs(loads, x, y, past.first));
  }
}

// All of a board's bars are one path, which keeps a crowd quick to draw.
function bars(spans, x, y, first) {
  const pitch = x(1) - x(0);
  const gap = pitch > 6 ? Math.min(0.06 * pitch, 6) : 0;
  const outline = ([from, to], index) => {
    const corners = [x(first + index) + gap, y(from), y(to), x(first + index + 1) - gap];
    const [left, foot, head, right] = corners.map((pixels) => pixels.toFixed(2));
    return `M${left},${foot}V${head}H${right}V${foot}Z`;
  };
  return spans.map(outline).join("");
}

// Within a slot, bars glide to their new heights. In a new slot they are other bars.
function reshape(frame, paths, outline) {
  const isStill =
    prefersStillness.matches || frame.boards.length * frame.load.length > MOST_GLIDING_BARS;
  paths.each(function (datum, index) {
    const [path, wanted] = [d3.select(this), outline(datum, index)];
    const glides = this.window === frame.window && !isStill;
    this.window = frame.window;
    if (wanted === this.wanted) return;
    this.wanted = wanted;
    (glides ? path.transition().duration(GLIDE_MS).ease(d3.easeCubicOut) : path.interrupt()).attr(
      "d",
      wanted,
    );
  });
}

function showLegend(frame, past) {
  const named = frame.boards.filter((board) => !isCrowd(frame) || board.name === spotlight.name);
  const isShort = [...past.shortfall, ...(frame.shortfall ?? [])].some(Boolean);
  const keys = [
    ...named.map(({ name, colour }) => ({ name, colour, look: "" })),
    { name: "load", look: "line load" },
    hasAny(past.loadForecast) && { name: "load forecast", look: "line dashed load" },
    hasAny(past.sunForecast) && { name: "sun", look: "line sun" },
    hasAny(past.sunForecast) && { name: "sun forecast", look: "line dashed sun" },
    isShort && { name: "unserved", look: "unserved" },
    hasAny(past.unsettled) && { name: "unsettled", look: "unsettled" },
  ].filter(Boolean);
  const items = each(d3.select("#plan .legend"), "li.key", keys)
    .attr("class", (key) => `key ${key.look}`)
    .style("--colour", (key) => key.colour);
  write(items, byName);
}
