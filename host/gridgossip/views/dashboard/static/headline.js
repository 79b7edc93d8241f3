// The band across the top: is there a plan, and what does it say about now?

import { write } from "./dom.js";
import { amount, counted, largest, power, price, units } from "./text.js";
import { timeOf } from "./times.js";

const TROUBLES = {
  unreachable: ["No word from the host", "Reconnecting… This is its last picture."],
  "cut off": ["The broker is lost", "Reconnecting… There is no word of the boards."],
  refused: ["This link has expired", "Open the one that gridgossip printed."],
};

const SMALLEST_FIT = 0.5;

let fitted = ""; // the lengths of the figures when they were last fitted

export function showHeadline(frame) {
  const [day, time] = frame.times[0];
  const money = (value) => amount(value, frame.optimum ?? value, 4);
  const figures = {
    name: frame.name,
    day: frame.knobs.paused || frame.knobs.by_hand ? `${day}, paused` : day,
    time,
    "load-now": power(frame, frame.load[0]),
    "price-where": frame.network ? `Price at ${busName(frame.network.demand_bus)}` : "Price now",
    "price-now": price(frame, 0),
    cost: money(frame.cost),
    yardstick: frame.optimum_is_bound ? "Lower bound" : "Central optimum",
    optimum: money(frame.optimum),
    lack: amount(frame.lack),
  };
  // A plan that leaves load unserved has no cost to compare, so the page says how much it leaves.
  d3.selectAll("dl > :has(#cost, #optimum)").property("hidden", Boolean(frame.lack));
  d3.select(".lack").property("hidden", !frame.lack);
  for (const [id, text] of Object.entries(figures)) write(d3.select(`#${id}`), text);
  for (const [kind, unit] of Object.entries(units(frame))) {
    write(d3.selectAll(`[data-unit=${kind}]`), unit);
  }
  document.title = `${frame.name} · GridGossip`;
  const isJumping = frame.clock.heading_for !== null && !(frame.verdict in TROUBLES);
  if (isJumping)
    showVerdict("solving", ["Running ahead…", "the boards plan every slot on the way"]);
  else showVerdict(frame.verdict, TROUBLES[frame.verdict] ?? explain(frame));
  d3.select("#verdict").classed("held", frame.knobs.by_hand && !isJumping);
  const shown = [...document.querySelectorAll("dl div:not([hidden])")];
  const lengths = String(shown.map((figure) => figure.textContent.length));
  if (lengths !== fitted) fitFigures();
  fitted = lengths;
}

const busName = (name) => (/^(\d+|..?)$/.test(name) ? `bus ${name}` : name);

// Long figures shrink, so that neither they nor the verdict are ever cut short.
export function fitFigures() {
  const list = document.querySelector("dl");
  for (let fit = 1; fit > SMALLEST_FIT; fit -= 0.05) {
    list.style.setProperty("--fit", fit);
    if (list.scrollWidth <= list.clientWidth) break;
  }
}

export function showTrouble(trouble) {
  showVerdict(trouble, TROUBLES[trouble]);
}

function showVerdict(verdict, [heading, detail]) {
  document.body.classList.toggle("stale", verdict in TROUBLES);
  document.body.classList.toggle("waiting", verdict === "waiting"); // the last plan stays drawn
  const band = d3.select("#verdict").attr("data-verdict", verdict);
  write(band.select("strong"), heading);
  write(band.select("span"), detail);
}

function explain(frame) {
  const rounds = frame.replan?.rounds.at(-1) ?? 0;
  switch (frame.verdict) {
    case "agreed":
      return ["The boards agree", `after ${counted(rounds, "round")} of gossip`];
    case "solving":
      return frame.knobs.by_hand
        ? [`Held at round ${d3.format(",")(rounds)}`, "the boards have yet to agree"]
        : ["Gossiping…", `round ${d3.format(",")(rounds)}`];
    case "off":
      return ["Agreed, but not the best", "the central optimum shows that this plan is off"];
    case "short":
      return explainShortfall(frame);
    default:
      return ["Waiting for boards", `${counted(frame.boards.length, "board")} in this fleet`];
  }
}

function explainShortfall(frame) {
  const worst = largest(frame.shortfall);
  const slot = frame.shortfall.findIndex((power) => Math.abs(power) === worst);
  const side = frame.shortfall[slot] > 0 ? "short" : "too much";
  const detail = `${amount(worst)} ${frame.unit} ${side} at ${timeOf(frame, slot)}`;
  const first = frame.shortfall.findIndex(Boolean);
  if (!first) return ["The load cannot be met", `at worst ${detail}`];
  return [`Load met until ${frame.times[first][1]}`, `then at worst ${detail}`];
}
