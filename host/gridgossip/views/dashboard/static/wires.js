// The one-line diagram: each bus with its price, and each line with its flow, in the present slot.

import { output } from "./board.js";
import { linear } from "./chart.js";
import { byName, each, one, rem, write } from "./dom.js";
import { inColumns, route, routeAround, seating } from "./ring.js";
import { spotlight } from "./spotlight.js";
import { asPrice, largest, power, units } from "./text.js";
import { untangle } from "./untangle.js";

const MOST_BOXES = 8; // more buses than this are dots
const MOST_PRICED_DOTS = 40;
const MOST_IN_FULL = 3; // of more lines, only those that are full or chosen show their limits
const MOST_ROWS = 3; // of boards in a box
const BOX = { width: 10.4, head: 3.5, row: 1.25 }; // in its own font size, as wires.css has it
const ONE_PRICE = 0.01; // prices within this share of the usual one have not split
const tint = d3.interpolateLab("#2b8ccc", "#e2611b");

let untangled = { wiring: null, points: [] };

export function showWires(frame) {
  const area = d3.select("#wires");
  const buses = frame.network.buses.map((bus) => ({ ...bus, rows: rowsOf(frame, bus) }));
  area.style("--rows", Math.max(2, Math.ceil(buses.length / 2)));
  const { clientWidth: width, clientHeight: height } = area.node();
  const ends = frame.network.lines.map((line) => [line.from, line.to]);
  const layout = (buses.length > MOST_BOXES ? dotLayout : boxLayout)(buses, ends, width, height);
  area.attr("class", layout.look).style("font-size", `${layout.size}px`);
  const svg = area.select("svg").attr("viewBox", [-width / 2, -height / 2, width, height]);
  showLines(frame, svg, layout);
  showBuses(frame, area, buses, layout);
}

function rowsOf(frame, bus) {
  const boards = frame.boards.filter((board) => board.bus === bus.name);
  const total = d3.sum(boards, (board) => board.power?.[0]);
  const rows =
    boards.length > MOST_ROWS
      ? [{ name: `${boards.length} boards`, text: power(frame, total) }]
      : boards.map((board) => ({ ...board, text: board.power ? output(frame, board) : "out" }));
  return bus.load ? [...rows, { name: "load", text: power(frame, -bus.load) }] : rows;
}

function boxLayout(buses, ends, width, height) {
  const count = buses.length;
  const tall = BOX.head + BOX.row * d3.max(buses, (bus) => bus.rows.length);
  const isChain = count === 2;
  const [columns, rows] = isChain ? [1, 2] : [2, Math.ceil(count / 2)];
  const size = Math.min(
    width / (columns * BOX.width + 9),
    height / (rows * tall + (rows - 1) * (isChain ? 7 : 3.6) + 0.6),
    1.5 * rem(),
  );
  const half = { x: (size * BOX.width) / 2, y: (size * tall) / 2 };
  const reach = { x: width / 2 - half.x - 0.3 * size, y: height / 2 - half.y - 0.3 * size };
  const seats = isChain
    ? [-1, 1].map((side) => ({ x: 0, y: side * reach.y }))
    : inColumns(count, reach.x, reach.y);
  const places = [];
  seating(count, ends).forEach((bus, seat) => (places[bus] = seats[seat]));
  const around = (from, to) => routeAround(from, to, half, places);
  return { look: "boxes", size, tall, places, route: around };
}

function dotLayout(buses, ends, width, height) {
  const wiring = String(ends);
  if (untangled.wiring !== wiring) untangled = { wiring, points: untangle(buses.length, ends) };
  const size = Math.min(rem(), Math.sqrt((width * height) / buses.length) / 4.5);
  const [x, y] = [
    ["x", width / 2 - 2 * size],
    ["y", height / 2 - 1.8 * size],
  ].map(([axis, reach]) =>
    linear(
      d3.extent(untangled.points, (point) => point[axis]),
      [-reach, reach],
    ),
  );
  return {
    look: buses.length > MOST_PRICED_DOTS ? "dots" : "dots priced",
    size,
    places: untangled.points.map((point) => ({ x: x(point.x), y: y(point.y) })),
    route: (from, to) => route(from, to, { x: 0.1, y: 0.1 }, 0),
  };
}

function showLines(frame, svg, { places, route, size, look }) {
  const heaviest = largest(frame.network.lines.map((line) => line.flow ?? 0)) || 1;
  const lines = frame.network.lines.map((line) => {
    const [low, high] = [Math.min(line.from, line.to), Math.max(line.from, line.to)];
    const twins = frame.network.lines.filter(
      ({ from, to }) => Math.min(from, to) === low && Math.max(from, to) === high,
    );
    const offset = twins.indexOf(line) - (twins.length - 1) / 2;
    const curve = bowed(
      route(places[low], places[high]),
      offset * size * (look === "boxes" ? 9 : 1.6),
    );
    return { ...line, ...curve, backwards: line.flow < 0 === (line.from === low) };
  });
  const point = ({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`;
  const drawn = each(one(svg, "g.lines"), "g.line", lines, byName, (group) => {
    for (const part of ["target", "cable", "arrow"]) group.append("path").attr("class", part);
    group.append("title");
  });
  drawn.each(function ({ start, via, end }) {
    d3.select(this)
      .selectAll(".target, .cable")
      .attr("d", `M${point(start)}Q${point(via)} ${point(end)}`);
  });
  drawn.style("--weight", (line) => Math.abs(line.flow ?? 0) / heaviest);
  drawn
    .select(".arrow")
    .attr("d", (line) => (Math.abs(line.flow) > 1e-3 * heaviest ? arrow(line, size, look) : ""));
  write(drawn.select("title"), (line) => `${line.name}: ${carried(frame, line)}`);

  const labelled = look === "boxes" ? lines : [];
  const labels = each(d3.select("#wires"), "button.flow", labelled, byName, (label) => {
    label.attr("type", "button");
    for (const part of ["name", "figure"]) label.append("span").attr("class", part);
  })
    .attr("aria-pressed", ({ name }) => name === spotlight.line)
    .style("--x", (line) => `${along(line, 0.5).x}px`)
    .style("--y", (line) => `${along(line, 0.5).y}px`);
  write(labels.select(".name"), ({ name, full }) => (full ? `${name} · full` : name));
  write(labels.select(".figure"), (line) =>
    carried(frame, line, line.full || line.name === spotlight.line || lines.length <= MOST_IN_FULL),
  );
  for (const selection of [drawn, labels]) {
    selection
      .attr("data-line", byName)
      .classed("full", (line) => line.full)
      .classed("open", (line) => line.open)
      .classed("lit", ({ name }) => name === spotlight.line)
      .on("click", ({ name }) => spotlight.choose(null, name === spotlight.line ? null : name));
  }
}

function carried(frame, { flow, max, open }, withLimit = true) {
  if (open) return "open";
  const limit = max === null || !withLimit ? "" : ` of ${power(frame, max)}`;
  return `${power(frame, flow === null ? null : Math.abs(flow))}${limit} ${frame.unit}`;
}

function bowed({ start, via, end }, by) {
  const angle = Math.atan2(end.y - start.y, end.x - start.x);
  return { start, end, via: { x: via.x - by * Math.sin(angle), y: via.y + by * Math.cos(angle) } };
}

function along({ start, via, end }, t) {
  const mix = (axis) =>
    (1 - t) ** 2 * start[axis] + 2 * t * (1 - t) * via[axis] + t ** 2 * end[axis];
  return { x: mix("x"), y: mix("y") };
}

// Its tip touches a box, and stands clear of a dot.
function arrow(line, size, look) {
  const stop = look === "boxes" ? 1 : 0.7;
  const [tip, tail] = [stop, stop - 0.05].map((t) => along(line, line.backwards ? 1 - t : t));
  const angle = Math.atan2(tip.y - tail.y, tip.x - tail.x);
  const length = (stop === 1 ? 0.95 : 0.7) * size;
  const corner = (turn) => [
    tip.x - length * Math.cos(angle + turn),
    tip.y - length * Math.sin(angle + turn),
  ];
  return `M${tip.x},${tip.y}L${corner(0.6)}L${corner(-0.6)}Z`;
}

function showBuses(frame, area, buses, { places, tall }) {
  const [low, high] = d3.extent(buses, (bus) => bus.price);
  const usual = Math.max(Math.abs(high), d3.median(frame.price ?? [], Math.abs) ?? 0);
  const isSplit = high - low > ONE_PRICE * usual;
  const unit = units(frame);
  const boxes = each(area, "div.bus", buses, byName, (box) => {
    for (const part of ["name", "price", "per", "rows"]) box.append("span").attr("class", part);
  })
    .attr("data-bus", byName)
    .attr("title", (bus) => `${bus.name}: ${asPrice(frame, bus.price)} ${unit.price}`)
    .style("--x", (_, index) => `${places[index].x}px`)
    .style("--y", (_, index) => `${places[index].y}px`)
    .style("--tall", tall && `${tall}em`)
    .style("--tint", (bus) => (isSplit ? tint((bus.price - low) / (high - low)) : null));
  write(boxes.select(".name"), byName);
  write(boxes.select(".price"), (bus) => asPrice(frame, bus.price));
  write(boxes.select(".per"), unit.price);
  const rows = each(
    boxes.select(".rows"),
    "span.row",
    (bus) => bus.rows,
    null,
    (row) => {
      for (const part of ["who", "what"]) row.append("span").attr("class", part);
    },
  ).style("--colour", (row) => row.colour);
  write(rows.select(".who"), byName);
  write(rows.select(".what"), ({ text }) => (text === "out" ? text : `${text} ${unit.power}`));
}
