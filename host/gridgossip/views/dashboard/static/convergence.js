// The latest re-plan, round by round: prices closing on one value, and errors falling.

import { Chart } from "./chart.js";
import { byName, each } from "./dom.js";
import { isCrowd, spotlight } from "./spotlight.js";
import { units } from "./text.js";

const FEWEST_ROUNDS = 50;
const ROUND_NUMBERS = d3.range(6).flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power));
const SMALLEST_ERROR = 1e-6; // boards compute in float32, so anything smaller is noise
const NARROWEST = 0.01; // of the price axis, as a share of the price
const STILL = 1e-3; // a price that moves by less than this share of itself has not changed

const prices = new Chart("prices");
const errors = new Chart("errors");
const NOTHING_YET = { rounds: [], mismatch: [], gap: [], prices: [] };

export function showConvergence(frame) {
  const replan = frame.replan ?? NOTHING_YET;
  showPrices(frame, replan);
  if (errors.area.node().offsetParent) showErrors(replan); // the chosen board can have its place
}

function showPrices(frame, replan) {
  const colours = new Map(frame.boards.map((board) => [board.name, board.colour]));
  const curves = replan.prices
    .filter(([name]) => colours.has(name))
    .map(([name, values]) => ({
      name,
      values,
      colour: colours.get(name),
    }));
  const [low = 0, high = 1] = d3.extent(curves.flatMap((curve) => curve.values));
  const margin = Math.max(0, NARROWEST * Math.abs(high) - (high - low)) / 2;
  prices.measure(1.5);
  const y = prices.steadyScale(low - margin, high + margin);
  const whose = frame.network ? "price at each bus" : "each board’s price";
  const hasMoved = curves.some(
    ({ values }) => d3.max(values) - d3.min(values) > STILL * Math.abs(high),
  );
  const still = replan.rounds.length > 1 && !hasMoved ? ": steady" : "";
  const title = `${whose} now (${units(frame).price})${still}`;
  // Prices do most of their moving in the first rounds, which a root scale spreads out.
  const first = Math.min(replan.rounds[0] ?? 0, 10);
  const x = d3.scalePow().exponent(0.35);
  x.domain([first, lastRound(replan)]);
  showAxes(
    prices,
    y,
    prices.ticks(y),
    title,
    x,
    [0, ...ROUND_NUMBERS].filter((round) => round >= first),
  );
  showCurves(prices, replan, curves, x, y)
    .style("--colour", (curve) => curve.colour)
    .classed("faded", (curve) => spotlight.fades(frame, curve.name));
  prices.area.classed("crowded", isCrowd(frame));
}

function showErrors(replan) {
  const curves = ["mismatch", "gap"].map((name) => ({ name, values: replan[name] }));
  const worst = d3.max([1, ...replan.mismatch, ...replan.gap]);
  errors.measure(1.5);
  const y = d3.scaleLog().domain([SMALLEST_ERROR, worst]).nice().clamp(true);
  y.range([errors.bottom, errors.top]);
  const [lowest, highest] = y.domain().map((value) => Math.round(Math.log10(value)));
  const every = Math.ceil((1.5 * errors.rem * (highest - lowest)) / (errors.bottom - errors.top));
  const ticks = d3.range(lowest, highest + 1, every).map((exponent) => ({
    value: 10 ** exponent,
    text: `${(10 ** (exponent + 2)).toFixed(Math.max(0, -exponent - 2))}%`,
  }));
  const x = d3.scaleLinear().domain([0, lastRound(replan)]);
  showAxes(errors, y, ticks, "share of the peak load, and of the optimum", x, x.ticks(5));
  showCurves(errors, replan, curves, x, (value) => y(Math.max(value, SMALLEST_ERROR))).attr(
    "class",
    (curve) => `curve ${curve.name}`,
  );
}

// The axis grows in steps, so that the curves are seen to advance.
function lastRound(replan) {
  const last = Math.max(replan.rounds.at(-1) ?? 0, FEWEST_ROUNDS);
  return d3.scaleLinear().domain([0, last]).nice(5).domain()[1];
}

function showAxes(chart, y, yTicks, title, x, rounds) {
  chart.fit(yTicks);
  chart.yAxis(y, yTicks, title);
  x.range([chart.left, chart.right]);
  const ticks = [];
  for (const value of rounds) {
    const isClear = !ticks.length || x(value) - x(ticks.at(-1).value) > 2.4 * chart.rem;
    const isLeftOfTitle = x(value) < chart.right - 3.8 * chart.rem;
    if (isClear && isLeftOfTitle) ticks.push({ value, text: d3.format(",")(value) });
  }
  chart.xAxis(x, ticks, "round");
}

function showCurves(chart, replan, curves, x, y) {
  const line = d3
    .line()
    .defined((value) => value !== null)
    .x((_, index) => x(replan.rounds[index]))
    .y((value) => y(value));
  const groups = each(chart.marks, "g.curve", curves, byName, (group) => {
    group.append("path");
    group.append("circle");
  });
  groups.select("path").attr("d", (curve) => line(curve.values));
  groups
    .select("circle")
    .attr("r", (curve) => (curve.values.at(-1) == null ? 0 : 0.25 * chart.rem))
    .attr("cx", x(replan.rounds.at(-1) ?? 0))
    .attr("cy", (curve) => y(curve.values.at(-1) ?? 1));
  return groups;
}
