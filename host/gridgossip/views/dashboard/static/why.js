// The chosen board or line: a sentence on what holds it now, and the picture behind that.

import { Chart, linear } from "./chart.js";
import { each, one, write } from "./dom.js";
import { spotlight } from "./spotlight.js";
import { amount, asPrice, largest, units } from "./text.js";
import { stairs, timeScale, timeTicks } from "./times.js";

const MOVES = 2e-3; // a store that moves less than this share of the load is resting

const chart = new Chart("detail");

// What the host is asked to explain along with each frame.
export const subject = () =>
  spotlight.line ? { line: spotlight.line } : spotlight.name && { board: spotlight.name };

export function showWhy(frame) {
  const card = d3.select("#why").property("hidden", !subject());
  d3.select("main").classed("asking", Boolean(subject()));
  if (!subject()) return;
  const isAnswered = frame.about === JSON.stringify(subject());
  const detail = isAnswered ? frame.why : null;
  const board = frame.boards.find(({ name }) => name === spotlight.name);
  card.style("--colour", board?.colour ?? "var(--muted)");
  write(card.select("h2"), board ? `What holds ${board.name}` : `Line ${spotlight.line}`);
  const absent =
    board && !board.power ? "It has no part in the plan now." : "There is no plan now.";
  write(d3.select("#reason"), detail?.sentence ?? (isAnswered ? absent : ""));
  chart.svg.attr("display", detail ? null : "none");
  if (!detail) return;
  const draw = detail.flow ? drawFlow : detail.supply ? drawSupply : drawTrades;
  if (chart.drawn !== frame.about) {
    chart.marks.selectAll("*").remove();
    chart.range = null;
  }
  chart.drawn = frame.about;
  chart.measure(1.5);
  draw(frame, detail);
}

function axis(low, high, title) {
  const y = chart.steadyScale(low, high);
  const ticks = chart.ticks(y);
  chart.fit(ticks);
  chart.yAxis(y, ticks, title);
  chart.area.attr("aria-label", title);
  return y;
}

// Its cost of one more unit against its output. It runs where that meets the price, if it can.
function drawSupply(frame, { supply, price: [price] }) {
  const { powers, costs, output, reach } = supply;
  const [low, high] = d3.extent([0, price, ...costs]);
  const [least, most] = d3.extent(powers);
  const beyond = [
    [least, reach[0]],
    [reach[1], most],
  ].filter(([from, to]) => to - from > MOVES * (most - least));
  const key = beyond.length ? "; grey is beyond its ramp" : "";
  const title = `marginal cost (${units(frame).price})${key}`;
  const y = axis(low, high + 0.2 * (high - low), title);
  const x = linear([least, most > least ? most : least + 1], [chart.left, chart.right]);
  const values = x.ticks(4).filter((value) => x(value) < chart.right - 2.6 * chart.rem);
  const step = x.ticks(4)[1] - x.ticks(4)[0];
  const ticks = values.map((value) => ({ value, text: amount(value, 1.001 * step, 1) }));
  chart.xAxis(x, ticks, frame.unit);

  each(one(chart.marks, "g.ramps"), "rect.beyond", beyond)
    .attr("x", ([from]) => x(from))
    .attr("width", ([from, to]) => x(to) - x(from))
    .attr("y", chart.top)
    .attr("height", chart.bottom - chart.top);
  const curve = powers.map((power, index) => [x(power), y(costs[index])]);
  one(chart.marks, "path.cost").attr("d", d3.line()(curve));
  one(chart.marks, "path.price").attr("d", `M${chart.left},${y(price)}H${chart.right}`);
  const isLeft = x(output) < (chart.left + chart.right) / 2;
  const isUnder =
    price < costs[isLeft ? costs.length - 1 : 0] && y(price) < chart.bottom - 2.4 * chart.rem;
  const label = one(chart.marks, "text.figure")
    .attr("x", isLeft ? chart.right : chart.left + 0.3 * chart.rem)
    .attr("y", y(price) + (isUnder ? 1.05 : -0.35) * chart.rem)
    .attr("text-anchor", isLeft ? "end" : "start");
  write(label, `price ${asPrice(frame, price)}`);
  // At a step in its cost, it stands wherever the price is.
  const [below, above] = [-1, 1].map((side) =>
    costAt(supply, output + side * MOVES * (most - least)),
  );
  one(chart.marks, "circle.point")
    .attr("cx", x(output))
    .attr("cy", y(Math.max(below, Math.min(above, price))))
    .attr("r", 0.42 * chart.rem);
}

const costAt = ({ powers, costs }, power) =>
  powers.length > 1 ? linear(powers, costs).clamp(true)(power) : costs[0];

// A store's cost is the price at which it charges.
function drawTrades(frame, { price, storage }) {
  const [low, high] = d3.extent([0, ...price]);
  const key = storage ? ": ○ it charges, ● it discharges" : "";
  const y = axis(low, high, `its price (${units(frame).price})${key}`);
  const x = overTime(frame, price);
  one(chart.marks, "path.prices").attr("d", stairs(price, x, y));
  const trades = (storage ?? [])
    .map((power, slot) => ({ power, slot }))
    .filter(
      ({ power }) =>
        Math.abs(power) > MOVES * largest(storage) && Math.abs(power) > 1e-4 * largest(frame.load),
    );
  each(chart.marks, "circle.trade", trades)
    .classed("buys", ({ power }) => power > 0)
    .attr("cx", ({ slot }) => x(slot + 0.5))
    .attr("cy", ({ slot }) => y(price[slot]))
    .attr("r", Math.max(2, Math.min(0.36 * chart.rem, 0.42 * (x(1) - x(0)))));
}

function drawFlow(frame, { flow, max, full }) {
  const { buses, lines } = frame.network;
  const line = lines.find(({ name }) => name === spotlight.line);
  // Upwards is the way that it mostly flows.
  const sign = d3.sum(flow) < 0 ? -1 : 1;
  const [from, to] = (sign > 0 ? [line.from, line.to] : [line.to, line.from]).map(
    (at) => buses[at],
  );
  const flows = flow.map((value) => sign * value);
  const reverses = d3.min(flows) < -0.01 * largest(flows);
  const limits = (reverses ? [1, -1] : [1]).map((side) =>
    max.map((m) => (m === null ? m : side * m)),
  );
  const [low, high] = d3.extent([0, ...flows, ...limits.flat()]);
  const y = axis(low, high, `flow from ${from.name} to ${to.name} (${frame.unit}), and the limit`);
  const x = overTime(frame, flows);
  each(one(chart.marks, "g.flows"), "rect.flow", flows)
    .classed("full", (_, slot) => full[slot])
    .attr("x", (_, slot) => x(slot + 0.06))
    .attr("width", 0.88 * (x(1) - x(0)))
    .attr("y", (value) => y(Math.max(value, 0)))
    .attr("height", (value) => Math.abs(y(value) - y(0)));
  each(chart.marks, "path.price", limits).attr("d", (limit) => stairs(limit, x, y));
}

function overTime(frame, values) {
  const x = timeScale(chart, 0, values.length);
  chart.xAxis(x, timeTicks(frame, [], x, chart.rem));
  return x;
}

d3.select("#close-why").on("click", () => spotlight.choose(null));
