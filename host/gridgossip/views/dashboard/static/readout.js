// One slot's numbers, under the pointer, a finger or the arrow keys.

import { each, one, write } from "./dom.js";
import { spotlight } from "./spotlight.js";
import { amount, largest, power, price, units } from "./text.js";

const MOST_BOARDS = 10;
const STEPS = { ArrowLeft: -1, ArrowRight: 1 };

let slot = null;

export function showReadout(frame, past, chart, x) {
  const last = frame.load.length - 1;
  const moveTo = (wanted) => {
    slot = wanted === null ? null : Math.max(past.first, Math.min(last, wanted));
    draw(frame, past, chart, x);
  };
  chart.area
    .on("pointermove pointerdown", () =>
      moveTo(Math.floor(x.invert(d3.mouse(chart.svg.node())[0]))),
    )
    .on("pointerleave", () => d3.event.pointerType === "mouse" && moveTo(null))
    .on("blur pointercancel", () => moveTo(null))
    .on("keydown", () => {
      const { key } = d3.event;
      if (key === "Escape") moveTo(null);
      if (key in STEPS) moveTo(slot === null ? 0 : slot + STEPS[key]);
    });
  moveTo(slot);
}

function draw(frame, past, chart, x) {
  const table = d3.select("#readout").property("hidden", slot === null);
  const cursor = one(chart.marks, "rect.cursor").attr("width", slot === null ? 0 : x(1) - x(0));
  if (slot === null) return;
  cursor
    .attr("x", x(slot))
    .attr("y", chart.top)
    .attr("height", chart.bottom - chart.top);
  const time = slot < 0 ? past.times.at(slot) : frame.times[slot];
  write(one(table, "caption.when"), `${time.join(", ")} (slot ${frame.window + slot + 1})`);
  const entries = (slot < 0 ? committed(frame, past) : planned(frame)).filter(Boolean);
  const lines = each(table, "tr.entry", entries, null, (line) => {
    line.append("th");
    line.append("td");
  });
  write(lines.select("th"), (entry) => entry.name)
    .classed("key", (entry) => entry.colour)
    .style("--colour", (entry) => entry.colour);
  write(lines.select("td"), (entry) => entry.text);

  const [area, { offsetWidth }] = [chart.area.node(), table.node()];
  const beside = slot < d3.mean(x.domain()) ? x(slot + 1) + 8 : x(slot) - offsetWidth - 8;
  const left = Math.max(0, Math.min(beside, area.clientWidth - offsetWidth));
  table.style("left", `${area.offsetLeft + left}px`).style("top", `${area.offsetTop}px`);
}

function planned(frame) {
  const unit = units(frame);
  const storing = frame.boards.filter((board) => board.stored);
  const energy = d3.sum(storing, (board) => board.stored[slot]);
  return [
    ...byBoard(frame, (board) => board.power?.[slot]),
    entry(frame, "load", frame.load[slot]),
    entry(frame, "unserved", frame.shortfall?.[slot] || null),
    storing.length && { name: "stored", text: `${power(frame, energy)} ${unit.energy}` },
    { name: "price", text: `${price(frame, slot)} ${unit.price}` },
  ];
}

function committed(frame, past) {
  const [sunForecast, why] = [past.sunForecast.at(slot), past.unsettled.at(slot)];
  return [
    ...byBoard(frame, (_, index) => past.power[index].at(slot)),
    entry(frame, "load", past.load.at(slot)),
    entry(frame, "load forecast", past.loadForecast.at(slot)),
    sunForecast !== null && entry(frame, "sun", past.sun.at(slot)),
    entry(frame, "sun forecast", sunForecast),
    entry(frame, "unserved", past.shortfall.at(slot) || null),
    { name: "cost", text: `${amount(past.cost.at(slot), largest(past.cost))} ${frame.currency}` },
    why && { name: "unsettled", text: why },
  ];
}

const entry = (frame, name, value, colour) =>
  value != null && { name, colour, text: `${power(frame, value)} ${frame.unit}` };

// The boards that matter most in this slot, and the rest together.
function byBoard(frame, powerOf) {
  const present = frame.boards
    .map((board, index) => ({ ...board, value: powerOf(board, index) }))
    .filter(({ value }) => value != null);
  const weight = ({ name, value }) => (name === spotlight.name ? Infinity : Math.abs(value));
  const ranked = present.slice().sort((a, b) => weight(b) - weight(a));
  const others = present.length > MOST_BOARDS ? ranked.slice(MOST_BOARDS - 1) : [];
  return [
    ...present
      .filter((board) => !others.includes(board))
      .map(({ name, value, colour }) => entry(frame, name, value, colour)),
    others.length &&
      entry(
        frame,
        `${others.length} others`,
        d3.sum(others, ({ value }) => value),
      ),
  ];
}
