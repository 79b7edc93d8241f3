// The day so far, to the left of now: how it differed from its forecast, and what was saved.

import { each, one, write } from "./dom.js";
import { amount, largest, power, units } from "./text.js";
import { stairs } from "./times.js";

const NOTICEABLE = 0.005; // a forecast that is out by less than this share of the load was right
const NARROW_REM = 40; // a chart below this width has room for only half as much of the past

// Such a fleet has no day to draw, so its boards stand side by side instead.
export const isOneSlot = (frame) => frame.load.length === 1;

// `frame.day`, cut to what fits. It begins at slot `first`, which is 0 or less.
export function pastOf(frame, widthInRem) {
  const { day } = frame;
  const fits = widthInRem < NARROW_REM ? Math.max(6, frame.load.length >> 1) : Infinity;
  const most = isOneSlot(frame) ? 0 : fits;
  const cut = (values) => values.slice(Math.max(0, values.length - most));
  const [times, load, sun] = [day.times, day.actual.load, day.actual.sun].map(cut);
  const wrong = (actual) => (forecast, slot) =>
    forecast !== null && Math.abs(forecast - actual[slot]) > NOTICEABLE * largest(frame.load)
      ? forecast
      : null;
  return {
    first: -times.length,
    times,
    load,
    sun,
    loadForecast: cut(day.forecast.load).map(wrong(load)),
    sunForecast: cut(day.forecast.sun).map(wrong(sun)),
    power: day.power.map(cut),
    stored: day.stored.map(cut),
    shortfall: cut(day.shortfall),
    cost: cut(day.cost),
    unsettled: cut(day.unsettled),
  };
}

export const hasAny = (values) => values.some((value) => value !== null);

export function shadePast(chart, past, x) {
  one(chart.grid, "rect.past")
    .lower()
    .attr("x", x(past.first))
    .attr("width", x(0) - x(past.first))
    .attr("y", chart.top)
    .attr("height", chart.bottom - chart.top);
  one(chart.foot, "path.now").attr("d", past.first ? `M${x(0)},${chart.top}V${chart.bottom}` : "");
}

export function showSurprises(chart, past, x, y) {
  const layer = one(chart.marks, "g.surprises");
  const sun = past.sun.map((value, slot) => (past.sunForecast[slot] === null ? null : value));
  for (const [name, values] of [
    ["sun", sun],
    ["sun-forecast", past.sunForecast],
    ["load-forecast", past.loadForecast],
  ]) {
    one(layer, `path.${name}`).attr("d", stairs(values, x, y, past.first));
  }
  const marked = d3.range(past.times.length).filter((slot) => past.unsettled[slot]);
  const flag = d3
    .symbol()
    .type(d3.symbolTriangle)
    .size(0.4 * chart.rem ** 2);
  each(layer, "path.unsettled", marked)
    .attr("d", flag)
    .attr(
      "transform",
      (slot) => `translate(${x(past.first + slot + 0.5)},${chart.top + 0.6 * chart.rem})`,
    );
}

export function showUnserved(frame) {
  const { unserved } = frame.day;
  const text = `${amount(unserved)} ${units(frame).energy} of load has gone unserved so far.`;
  write(d3.select("#unserved"), text).property("hidden", !unserved);
}

export function showSaving(frame) {
  const { saving } = frame.day;
  const hasStores = frame.boards.some((board) => board.capacity !== null);
  // In an outage there is little to compare, and the charts need the room.
  const isHidden = !hasStores || frame.knobs.outage || Boolean(frame.undecided);
  const line = d3.select("#saving").property("hidden", isHidden);
  const parts = saving ? describe(frame, saving) : ["", "", ""];
  write(each(line, "span.part", parts), (text) => text);
}

function describe(frame, { slots, cost, cost_without, gained, left_out }) {
  if (!slots)
    return ["", "", "No slot so far can be compared with the same fleet without batteries."];
  const unit = units(frame);
  const money = (value) => amount(value, Math.max(Math.abs(cost), Math.abs(cost_without), 10), 4);
  const saved = cost_without - cost;
  const held = power(frame, Math.abs(gained));
  // The slots that are left out may be just those in which it paid for its charge.
  const [when, change] = left_out
    ? [
        `in the ${slots} of ${slots + left_out} slots that compare`,
        `its charge ${gained > 0 ? "rose" : "fell"} by ${held} ${unit.energy} in those`,
      ]
    : ["so far", `it holds ${held} ${unit.energy} ${gained > 0 ? "more" : "less"} than at first`];
  const charge = /[1-9]/.test(held) ? `; ${change}` : "";
  return [
    `Storage has ${saved < 0 && /[1-9]/.test(money(saved)) ? "cost" : "saved"} `,
    `${money(Math.abs(saved))} ${unit.money}`,
    ` ${when}: ${money(cost)} against ${money(cost_without)} without${charge}.`,
  ];
}
