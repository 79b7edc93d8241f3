// What is said about one board.

import { isCrowd } from "./spotlight.js";
import { asPrice, percent, power, units } from "./text.js";

export const boardState = (board) => (board.state === "offline" ? "out" : board.state);
export const isPresent = (board) => board.state === "solving" || board.state === "settled";
export const stateText = (board) =>
  board.cut_off && isPresent(board) ? "cut off" : boardState(board);
export const hardware = (board) => (board.emulated ? "emulated" : "real");

export const chargeShare = (board) =>
  board.capacity && board.stored ? Math.max(0, Math.min(1, board.charge / board.capacity)) : null;

export const output = (frame, board) => power(frame, board.power?.[0]);

export function summary(frame, board) {
  const share = chargeShare(board);
  return [
    `${hardware(board)} ${board.kind}`,
    stateText(board),
    board.power && `${output(frame, board)} ${frame.unit}`,
    share !== null && `${percent(share)} full`,
    isCrowd(frame) &&
      board.price !== null &&
      `${asPrice(frame, board.price)} ${units(frame).price}`,
    board.note,
  ]
    .filter(Boolean)
    .join(", ");
}
