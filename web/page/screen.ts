// Draws the page from its state. lit-html changes only what differs from the last drawing, and escapes all text.

import { render } from "lit-html";
import { keepPanelsDrawn } from "../figures/frame.ts";

const main = document.querySelector("main")!;
const drawPanels = keepPanelsDrawn();
// The results scroll within the page, too.
main.addEventListener("scroll", drawPanels, { capture: true });
let view = (): unknown => undefined;
let isDue = false;

function ancestorsOf(element: Element | null): HTMLElement[] {
  return element instanceof HTMLElement ? [element, ...ancestorsOf(element.parentElement)] : [];
}

/** What sticks below the bar of actions must know its height, which a long message changes. */
function measureBar(): void {
  const { offsetHeight } = main.querySelector<HTMLElement>(".actions")!;
  document.documentElement.style.setProperty("--bar", `${offsetHeight}px`);
}
addEventListener("resize", measureBar);

export function redraw(): void {
  const focused = ancestorsOf(document.activeElement);
  isDue = false;
  render(view(), main);
  measureBar();
  drawPanels();
  // If the focused control has gone, the keyboard goes on from what held it, and not from the top of the page.
  const survivor = focused.find(({ isConnected }) => isConnected);
  if (survivor && survivor !== focused[0]) {
    survivor.tabIndex = -1;
    survivor.focus({ preventScroll: true });
  }
}

/** For news that may come many times in a frame. */
export function redrawSoon(): void {
  if (!isDue) requestAnimationFrame(redraw);
  isDue = true;
}

export function show(page: () => unknown): void {
  view = page;
  redraw();
}

/** Moves the keyboard and the window to the first control in `field`, and opens whatever hides it. */
export function reveal(field: Element | null | undefined): void {
  if (!field) return;
  for (const ancestor of ancestorsOf(field)) if (ancestor instanceof HTMLDetailsElement) ancestor.open = true;
  const control =
    field.querySelector<HTMLElement>("[aria-invalid=true]") ?? field.querySelector("input, select, textarea, button");
  control?.focus({ preventScroll: true });
  (field.querySelector(".problem") ?? field).scrollIntoView({ block: "center" });
}
