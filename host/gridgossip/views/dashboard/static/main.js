// Draws each frame from the host, and again when the window or the chosen board changes.

import { showControls } from "./controls.js";
import { showConvergence } from "./convergence.js";
import { follow } from "./feed.js";
import { showFleet } from "./fleet.js";
import { fitFigures, showHeadline, showTrouble } from "./headline.js";
import { showInvitation } from "./invitation.js";
import { showPlan } from "./plan.js";
import { spotlight } from "./spotlight.js";
import { showWhy, subject } from "./why.js";

let latest = null;

function draw() {
  if (!latest) return;
  showFleet(latest);
  showWhy(latest);
  showPlan(latest);
  showConvergence(latest);
}

follow({
  subject,
  onFrame(frame) {
    if (!latest) showInvitation();
    latest = frame;
    showHeadline(frame);
    showControls(frame);
    draw();
  },
  onTrouble(trouble) {
    showTrouble(trouble);
    showControls(null);
  },
});

spotlight.onChange = () => {
  if (latest && !document.body.classList.contains("stale")) showControls(latest);
  draw();
};
addEventListener("resize", fitFigures);
const resizes = new ResizeObserver(() => requestAnimationFrame(draw));
for (const area of document.querySelectorAll(".chart, #graph, #wires")) resizes.observe(area);
