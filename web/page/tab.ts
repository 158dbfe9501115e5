// What the three tabs share: a form that starts a task, a button that cancels it, its progress and its results.

import { type Child, element, nodesOf } from "../figures/dom.ts";
import type { Choice } from "./backends.ts";
import { type Start, starterOf } from "./start.ts";
import type { Backend } from "./tasks.ts";

export interface Run {
  /** As the user chose it, and with `auto` resolved to the best that this machine has. */
  choice: Choice;
  backend: Backend;
  start: Start;
  /** Without a fraction, the bar only shows that something is happening. */
  status: (text: string, fraction?: number) => void;
  /** Replaces the results. Calls that come within one frame are drawn once. */
  show: (draw: () => Child) => void;
}

export interface Tab {
  title: string;
  /** On the button that starts it. */
  action: string;
  controls: Child;
  run(run: Run): Promise<void>;
}

export interface Host {
  /** The URL of the worker's script. */
  script: string;
  backend(): Promise<Pick<Run, "choice" | "backend">>;
  drawPanels(): void;
  /** Tasks would slow each other, and spoil the benchmark, so one runs at a time. */
  setBusy(isBusy: boolean): void;
}

export function field(label: string, control: HTMLElement): HTMLElement {
  return element("label", {}, element("span", {}, label), control);
}

export function menu(entries: readonly (readonly [value: string, label: string])[]): HTMLSelectElement {
  return element(
    "select",
    {},
    entries.map(([value, label]) => element("option", { value }, label)),
  );
}

export function panelOf(tab: Tab, host: Host): HTMLElement {
  const cancel = element("button", { type: "button", disabled: true }, "Cancel");
  const bar = element("progress", { hidden: true, ariaLabel: "Progress" });
  const line = element("p", { role: "status" });
  const results = element("div", { className: "results" });
  const buttons = element("div", { className: "row" }, element("button", { type: "submit" }, tab.action), cancel, bar);
  const form = element("form", {}, tab.controls, buttons, line);

  let pending: (() => Child) | undefined;
  function flush(): void {
    if (pending) results.replaceChildren(...nodesOf(pending()));
    pending = undefined;
    host.drawPanels();
  }
  const show: Run["show"] = (draw) => {
    if (!pending) requestAnimationFrame(flush);
    pending = draw;
  };
  const status: Run["status"] = (text, fraction) => {
    line.textContent = text;
    if (fraction === undefined) bar.removeAttribute("value");
    else bar.value = fraction;
  };
  function setRunning(isRunning: boolean): void {
    host.setBusy(isRunning);
    cancel.disabled = bar.hidden = !isRunning;
  }

  async function run(): Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    cancel.onclick = () => controller.abort();
    line.className = "";
    results.replaceChildren();
    status("Starting");
    setRunning(true);
    try {
      const chosen = await host.backend();
      signal.throwIfAborted();
      await tab.run({ ...chosen, start: starterOf(host.script, signal), status, show });
      status("Done.");
    } catch (error) {
      status(signal.aborted ? "Cancelled." : `Error: ${(error as Error).message}`);
      line.className = signal.aborted ? "" : "failed";
    }
    flush();
    setRunning(false);
  }
  form.onsubmit = (event) => {
    event.preventDefault();
    void run();
  };
  return element("section", { role: "tabpanel", id: tab.title.toLowerCase(), ariaLabel: tab.title }, form, results);
}
