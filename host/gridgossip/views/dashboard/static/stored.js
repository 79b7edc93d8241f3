// How full each store is. A share of its own capacity, so that a car does not dwarf a battery.

import { Chart, linear } from "./chart.js";
import { byName, each } from "./dom.js";
import { shadePast } from "./past.js";
import { isCrowd, spotlight } from "./spotlight.js";
import { percent } from "./text.js";

const TICKS = [0, 0.5, 1].map((value) => ({ value, text: percent(value) }));
const ROOM_FOR_HALF_REM = 2.2;

const chart = new Chart("stored");

export const hasStores = (frame) => frame.boards.some((board) => board.capacity);
export const storedTicks = (frame) => (hasStores(frame) ? TICKS : []);

// `x` is the scale of the chart above it.
export function showStored(frame, past, x) {
  chart.area.property("hidden", !hasStores(frame)).classed("crowded", isCrowd(frame));
  if (!hasStores(frame)) return;
  chart.measure(0.5);
  chart.left = x.range()[0];
  const y = linear([0, 1], [chart.bottom, chart.top]).clamp(true);
  const stores = frame.boards
    .map((board, index) => ({ ...board, before: past.stored[index] }))
    .filter((board) => board.capacity && board.stored);
  const backed = stores.filter((store) => store.backup);
  const isRoomy = chart.bottom - chart.top > ROOM_FOR_HALF_REM * chart.rem;
  const title = `how full each store is${backed.length ? "; dashed is its backup" : ""}`;
  chart.yAxis(y, isRoomy ? TICKS : [TICKS[0], TICKS[2]], title);
  shadePast(chart, past, x);

  // A level is known at the edges of slots: after each that has passed, now, and after each to come.
  const outline = ({ before, charge, stored, capacity }) => {
    const levels = [...before.slice(0, -1), charge, ...stored];
    const first = stored.length + 1 - levels.length;
    return d3
      .line()
      .defined((level) => level !== null)
      .x((_, index) => x(first + index))
      .y((level) => y(level / capacity))(levels);
  };
  const draw = (selector, boards) =>
    each(chart.marks, selector, boards, byName)
      .attr("data-board", byName)
      .attr("stroke", (store) => store.colour)
      .classed("faded", (store) => spotlight.fades(frame, store.name));
  draw("path.level", stores).attr("d", outline);
  draw("path.backup", backed).attr(
    "d",
    ({ backup, capacity }) => `M${chart.left},${y(backup / capacity)}H${chart.right}`,
  );
}
