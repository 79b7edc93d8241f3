// The boards and their links. A few boards are tiles; a crowd is a ring of dots with bars.

import {
  boardState,
  chargeShare,
  hardware,
  isPresent,
  output,
  stateText,
  summary,
} from "./board.js";
import { byName, each, rem, write } from "./dom.js";
import { showMessages } from "./messages.js";
import { inColumns, onCircle, route, routeAround, seating } from "./ring.js";
import { isCrowd, spotlight } from "./spotlight.js";
import { asPrice, largest, percent, units } from "./text.js";

// A tile's width and height in its own font size, and the room that it needs with its links.
const FULL = { width: 11.8, height: 6.4, across: 29, down: 10 };
const SLIM = { width: 10.6, height: 3.9, across: 30, down: 5.4 };
const MOST_FULL = 6;
const MOST_NAMED = 40;

export function showGraph(frame) {
  const graph = d3.select("#graph");
  const count = frame.boards.length;
  graph.style("--rows", Math.ceil(count / 2)); // on a phone, the graph grows with them
  const { clientWidth: width, clientHeight: height } = graph.node();
  const layout = (isCrowd(frame) ? crowdLayout : tileLayout)(count, width, height);
  const places = [];
  seating(count, frame.links).forEach((board, seat) => {
    places[board] = { ...layout.seats[seat], seat };
  });
  graph.attr("class", layout.look).style("font-size", `${layout.size}px`);
  const svg = graph.select("svg").attr("viewBox", [-width / 2, -height / 2, width, height]);
  const pairs = showLinks(frame, svg.select(".links"), places, layout);
  showMessages(frame, svg.select(".messages"), pairs, Math.max(0.55 * layout.arrow, 3));
  showBoards(frame, graph, places, layout);
}

function tileLayout(count, width, height) {
  const tile = count > MOST_FULL ? SLIM : FULL;
  const rows = Math.ceil(count / 2);
  const size = Math.min(width / tile.across, height / (rows * tile.down - 1), 1.4 * rem());
  const half = { x: (size * tile.width) / 2, y: (size * tile.height) / 2 };
  const reachY = Math.min(height / 2 - half.y - 0.4 * size, 4 * half.y * (rows - 1));
  const clearance = { x: half.x + 0.2 * size, y: half.y + 0.2 * size };
  return {
    look: tile === SLIM ? "tiles slim" : "tiles",
    size,
    seats: inColumns(count, width / 2 - half.x - 0.4 * size, reachY),
    arrow: (tile === SLIM ? 0.55 : 0.75) * size,
    route: (from, to, places) => routeAround(from, to, clearance, places),
  };
}

function crowdLayout(count, width, height) {
  const outer = Math.min(width, height) / 2;
  const isNamed = count <= MOST_NAMED;
  const radius = (isNamed ? 0.56 : 0.76) * outer;
  const size = Math.min((2 * Math.PI * radius) / count / 1.15, 0.08 * outer);
  const reach = outer - radius - 0.7 * size; // the room outside the ring
  return {
    look: isNamed ? "crowd named" : "crowd",
    size,
    seats: onCircle(count, radius),
    reach,
    bar: isNamed ? 0.3 * reach : reach,
    arrow: Math.max(0.4 * size, 3),
    route(from, to) {
      const isAlongRing = [1, count - 1].includes(Math.abs(from.seat - to.seat));
      return route(
        from,
        to,
        { x: 0.6 * size, y: 0.6 * size },
        isAlongRing ? (2.6 * size) / radius : 0.55,
      );
    },
  };
}

function showLinks(frame, svg, places, layout) {
  const pairs = [...paired(frame.links, false), ...paired(frame.bypasses, true)];
  for (const pair of pairs) {
    Object.assign(pair, layout.route(places[pair.from], places[pair.to], places));
    pair.ends = [frame.boards[pair.from], frame.boards[pair.to]];
  }
  const links = each(svg, "g.link", pairs, null, (link) => {
    for (const part of ["wire", "heads"]) link.append("path").attr("class", part);
  })
    .classed("bypass", ({ isBypass }) => isBypass)
    .classed("cut", ({ ends }) => !ends.every(isPresent))
    .classed("busy", ({ ends }) => ends.some((board) => board.state === "solving"))
    .classed("lit", ({ ends }) => ends.some((board) => board.name === spotlight.name));
  const point = ({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`;
  const back = (tip, length, turn = 0) => ({
    x: tip.x - length * Math.cos(tip.angle + turn),
    y: tip.y - length * Math.sin(tip.angle + turn),
  });
  const { arrow } = layout;
  const head = (tip) =>
    `M${point(tip)}L${point(back(tip, arrow, 0.5))}L${point(back(tip, arrow, -0.5))}Z`;
  links
    .select(".heads")
    .attr("d", ({ start, end, twoWay }) => head(end) + (twoWay ? head(start) : ""));
  links.select(".wire").attr("d", ({ start, via, end, twoWay }) => {
    const first = twoWay ? back(start, 0.7 * arrow) : start;
    return `M${point(first)}Q${point(via)} ${point(back(end, 0.7 * arrow))}`;
  });
  return pairs;
}

function paired(links, isBypass) {
  const all = new Set(links.map(String));
  return links
    .map(([from, to]) => ({ from, to, isBypass, twoWay: all.has(String([to, from])) }))
    .filter(({ from, to, twoWay }) => !twoWay || from < to);
}

function showBoards(frame, graph, places, layout) {
  const peak = largest(frame.boards.map((board) => board.power?.[0] ?? 0)) || 1;
  const boards = each(graph, "button.board", frame.boards, byName, buildBoard)
    .attr("data-state", boardState)
    .attr("data-hardware", hardware)
    .attr("aria-pressed", (board) => board.name === spotlight.name)
    .attr("title", (board) => `${board.name}: ${summary(frame, board)}`)
    .attr("tabindex", isCrowd(frame) ? -1 : null) // the list below is the quicker way through
    .classed("stores", (board) => chargeShare(board) !== null)
    .classed("cut-off", (board) => board.cut_off)
    .classed("draws", (board) => board.power?.[0] < 0)
    .classed("leftward", (_, index) => places[index].x < -1)
    .style("--colour", (board) => board.colour)
    .style("--x", (_, index) => `${places[index].x}px`)
    .style("--y", (_, index) => `${places[index].y}px`)
    .style("--angle", (_, index) => `${places[index].angle ?? 0}rad`)
    .style("--bar", (board) => `${((layout.bar ?? 0) * Math.abs(board.power?.[0] ?? 0)) / peak}px`)
    .style("--charge", (board) => percent(chargeShare(board) ?? 0));
  graph.style("--reach", `${layout.reach ?? 0}px`);
  write(boards.select(".name"), byName);
  if (isCrowd(frame)) return;
  boards.select("use").attr("href", (board) => `#icon-${board.kind.replace(" ", "-")}`);
  write(boards.select(".output"), (board) => output(frame, board));
  write(boards.select(".unit"), (board) => (board.power ? frame.unit : ""));
  write(boards.select(".charge"), (board) => percent(chargeShare(board) ?? 0));
  write(boards.select(".state"), stateText);
  write(boards.select(".hardware"), hardware);
  write(boards.select(".price"), ({ price }) => (price === null ? "" : asPrice(frame, price)));
  write(boards.select(".per"), ({ price }) => (price === null ? "" : units(frame).price));
}

function buildBoard(button) {
  button
    .attr("type", "button")
    .on("click", ({ name }) => spotlight.choose(name === spotlight.name ? null : name));
  button.append("span").attr("class", "badge").append("svg").append("use");
  for (const part of ["name", "hardware"]) button.append("span").attr("class", part);
  for (const [row, parts] of [
    ["reading", ["output", "unit", "charge"]],
    ["status", ["state", "price", "per"]],
  ]) {
    const line = button.append("span").attr("class", row);
    for (const part of parts) line.append("span").attr("class", part);
  }
}
