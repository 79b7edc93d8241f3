// What charts over time share. Slot 0 is the present one, and those before it are negative.

import { linear } from "./chart.js";

const LABEL_REM = 3.8; // the least room for a time on the axis
const ROUND_MINUTES = [1, 5, 15, 30, 60, 120, 180, 240, 360, 720, 1440];

export const timeScale = (chart, first, end) => linear([first, end], [chart.left, chart.right]);

// When a slot of the plan begins, with its day unless that is today.
export function timeOf(frame, slot) {
  const [day, time] = frame.times[slot];
  return day === frame.times[0][0] ? time : `${time}, ${day}`;
}

// "now", and round times of day on either side, or days if the horizon is long.
export function timeTicks(frame, pastTimes, x, rem) {
  const slotsApart = (LABEL_REM * rem) / (x(1) - x(0));
  const every = ROUND_MINUTES.find((minutes) => minutes >= slotsApart * frame.slot_minutes) ?? 1440;
  const edges = [...pastTimes, ...frame.times.slice(0, -1)].map(([day, time], index) => {
    const [hours, minutes] = time.split(":").map(Number);
    return {
      value: index - pastTimes.length,
      text: every === 1440 ? day : time,
      period: `${day} ${Math.floor((60 * hours + minutes) / every)}`,
    };
  });
  const room = (every === 1440 ? 1.5 : 0.75) * slotsApart;
  const ticks = [{ value: 0, text: "now" }];
  edges.forEach((edge, index) => {
    const isClear = ticks.every(({ value }) => Math.abs(edge.value - value) >= room);
    const isRound = index ? edge.period !== edges[index - 1].period : edge.text === "00:00";
    if (isClear && isRound && edges.length - index >= room / 3) ticks.push(edge);
  });
  return ticks;
}

// A step for each slot from `first`, with a gap where there is no value.
export function stairs(values, x, y, first = 0) {
  const step = (value, index) => {
    const pen = (values[index - 1] ?? null) === null ? "M" : "L";
    return value === null ? "" : `${pen}${x(first + index)},${y(value)}H${x(first + index + 1)}`;
  };
  return values.map(step).join("");
}
