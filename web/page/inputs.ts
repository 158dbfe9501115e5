// The current inputs. They live in the browser's history, so that a reload, a link and Back all restore them.

import { hashOf, type Inputs, inputsOf } from "./address.ts";
import { examples } from "./data.ts";
import { redraw } from "./screen.ts";

/** Milliseconds between writes. Browsers refuse a page that rewrites its history much more often. */
const PAUSE = 350;
/** In characters. Firefox refuses an address of 2²⁰. */
const LONGEST_HASH = 1_000_000;

const stored = (): Inputs => (history.state as Inputs | null) ?? inputsOf(location.hash, examples[0]!.trade);

export let inputs = stored();
/** Whether the address holds the inputs. A reload restores them either way. */
export const hasLink = (): boolean => history.state === null || location.hash !== "";

let written = inputs;
let timer: ReturnType<typeof setTimeout> | undefined;

function write(how: "pushState" | "replaceState"): void {
  const hash = hashOf(inputs);
  history[how]((written = inputs), "", hash.length <= LONGEST_HASH ? hash : "#");
}

/** Writes any change now, and then at most once a pause. */
function keepWritten(): void {
  timer = undefined;
  if (written === inputs) return;
  write("replaceState");
  timer = setTimeout(keepWritten, PAUSE);
}

export function change(changes: Partial<Inputs>): void {
  inputs = { ...inputs, ...changes };
  if (timer === undefined) keepWritten();
  redraw();
}

/** For a change that discards what the user typed. Back undoes it. */
export function changeUndoably(changes: Partial<Inputs>): void {
  write("replaceState");
  inputs = { ...inputs, ...changes };
  write("pushState");
  redraw();
}

addEventListener("popstate", () => {
  written = inputs = stored();
  redraw();
});
