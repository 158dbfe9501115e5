// The current inputs. They live in the browser's history, so that a reload, a link and Back all restore them.

import { hashOf, type Inputs, inputsOf } from "./address.ts";
import { examples } from "./data.ts";
import { isSame } from "./json.ts";
import { redraw } from "./screen.ts";

/** Milliseconds between writes. Browsers refuse a page that rewrites its history much more often. */
const PAUSE = 350;
/** In characters. Firefox refuses an address of 2²⁰. */
const LONGEST_HASH = 1_000_000;

/** A change that waits for the pause to end is kept under this key of the tab's storage, in case of a reload. */
const WAITING = "passport-options: waiting inputs";

/** A browser may refuse storage, or have no room in it. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

export let inputs: Inputs;
/** Whether the address holds the inputs. A reload restores them either way. */
export const hasLink = (): boolean => history.state === null || location.hash !== "";

let written: Inputs;
let timer: ReturnType<typeof setTimeout> | undefined;

function write(how: "pushState" | "replaceState"): void {
  const hash = hashOf(inputs);
  history[how]((written = inputs), "", hash.length <= LONGEST_HASH ? hash : "#");
  withStorage((storage) => storage.removeItem(WAITING));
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
  else withStorage((storage) => storage.setItem(WAITING, JSON.stringify({ from: written, to: inputs })));
  redraw();
}

/** For a change that discards what the user typed. Back undoes it. */
export function changeUndoably(changes: Partial<Inputs>): void {
  write("replaceState");
  inputs = { ...inputs, ...changes };
  write("pushState");
  redraw();
}

/** Takes the inputs of the history's current entry, with any change to them that was still waiting. */
function read(): void {
  written = (history.state as Inputs | null) ?? inputsOf(location.hash, examples[0]!.trade);
  const waiting = withStorage(
    (storage) => JSON.parse(storage.getItem(WAITING)!) as Record<"from" | "to", Inputs> | null,
  );
  inputs = waiting && isSame(waiting.from, written) ? waiting.to : written;
  if (timer === undefined) keepWritten();
}

read();
addEventListener("popstate", () => {
  read();
  redraw();
});
