// What the three tabs share: inputs, a button that starts a task and one that cancels it, its progress, and its results.
// A result keeps the request that it answers. It stays until a later run has a result of its own.

import { html } from "lit-html";
import { isSame } from "./json.ts";
import { redraw, redrawSoon, reveal } from "./screen.ts";

export interface Run<Known> {
  signal: AbortSignal;
  /** Without a fraction, the bar only shows that something is happening. */
  status: (text: string, fraction?: number) => void;
  /** Adds to what is known. */
  learn: (news: Known) => void;
}

type Work<Known> = (run: Run<Partial<Known>>) => Promise<void>;

export interface Tab<Request, Known> {
  /** On the button that starts it. */
  action: string;
  controls(): unknown;
  /** What the inputs ask for now. Where they are bad, the controls say why and there is no request. */
  request(): Request | undefined;
  /** Whether the inputs still ask for this. By default, whether `request` gives the same. */
  isCurrent?(request: Request): boolean;
  run(request: Request, run: Run<Partial<Known>>): Promise<void>;
  /** Whether enough is known to take the place of the last result. */
  hasResult(known: Partial<Known>): boolean;
  /** What a result is for, in a line. */
  describe(request: Request): string;
  /** Puts the inputs back as they were. */
  restore(request: Request): void;
  /** `extend` runs further work that adds to this result. */
  view(known: Partial<Known>, request: Request, extend: (work: Work<Known>) => void): unknown;
  /** Shown until there is a result. */
  placeholder: string;
}

interface Outcome<Request, Known> {
  request: Request;
  known: Partial<Known>;
  isCutShort?: boolean;
}

/** Tasks would slow each other, and spoil the benchmark, so one runs at a time. */
let running: { tab: object; controller: AbortController } | undefined;

/** In a narrow window the results are below the inputs. In a wide one they are beside them, and scroll by themselves. */
function showResults(): void {
  const results = document.querySelector(".results")!;
  if (getComputedStyle(results).position === "sticky") results.scrollTop = 0;
  else results.scrollIntoView();
}

/** Gives the function that draws the tab. */
export function defineTab<Request, Known>(tab: Tab<Request, Known>): () => unknown {
  /** The latest run; and, while that has no result, the last one that had. */
  let outcomes: Outcome<Request, Known>[] = [];
  /** An error is about the request that `failed`, and goes when the inputs change. */
  let status: { text: string; fraction?: number | undefined; failed?: Request } = { text: "" };
  let latest: Outcome<Request, Known> | undefined;
  const isCurrent = (request: Request): boolean => tab.isCurrent?.(request) ?? isSame(request, tab.request());

  async function run(outcome: Outcome<Request, Known>, work: Work<Known>): Promise<void> {
    if (running) return;
    const { signal } = (running = { tab, controller: new AbortController() }).controller;
    const isNew = !outcomes.includes(outcome);
    if (isNew) outcomes = [outcome, ...outcomes];
    [latest, status] = [outcome, { text: "Starting" }];
    redraw();
    if (isNew) showResults();
    function learn(news: Partial<Known>): void {
      outcome.known = { ...outcome.known, ...news };
      if (tab.hasResult(outcome.known)) outcomes = [outcome];
      redrawSoon();
    }
    function setStatus(text: string, fraction?: number): void {
      status = { text, fraction };
      redrawSoon();
    }
    try {
      // Cancel must work whatever the task is waiting for.
      await new Promise((resolve, reject) => {
        signal.addEventListener("abort", reject);
        work({ signal, status: setStatus, learn }).then(resolve, reject);
      });
      status = { text: "Done." };
    } catch (error) {
      outcome.isCutShort ||= isNew;
      status = signal.aborted
        ? { text: "Cancelled." }
        : { text: `Error: ${(error as Error).message}`, failed: outcome.request };
    }
    outcomes = outcomes.filter(({ known }) => tab.hasResult(known));
    running = undefined;
    redraw();
  }

  function submit(event: Event): void {
    event.preventDefault();
    const request = tab.request();
    if (request !== undefined) return void run({ request, known: {} }, (progress) => tab.run(request, progress));
    if (!running) status = { text: "" };
    redraw();
    reveal(document.querySelector(".problem")?.parentElement);
  }

  function outcomeView(outcome: Outcome<Request, Known>): unknown {
    const { request, known, isCutShort } = outcome;
    const [isStale, isEarlier] = [!isCurrent(request), outcome !== latest];
    const stale = html`<p class="notice">
      <span><b>Out of date.</b> The inputs have changed since this result.</span>
      <button type="button" @click=${() => tab.restore(request)}>Restore its inputs</button>
    </p>`;
    const earlier = html`<p class="notice">
      <span><b>From an earlier run.</b> The latest has no result.</span>
    </p>`;
    return html`<article class=${isStale || isEarlier ? "stale" : ""}>
      ${isStale ? stale : isEarlier ? earlier : ""}
      <p class="subject">For ${tab.describe(request)}. ${isCutShort ? "The run stopped before its end." : ""}</p>
      ${tab.view(known, request, (work) => void run(outcome, work))}
    </article>`;
  }

  // A button that is `disabled` drops the keyboard's focus, so these only say that they are.
  function actions(): unknown {
    const own = running?.tab === tab ? running : undefined;
    if (status.failed !== undefined && !isCurrent(status.failed)) status = { text: "" };
    const { text, fraction, failed } = running && !own ? { text: "Another tab's task is running." } : status;
    return html`<div class="actions">
      <button type="submit" aria-disabled=${running !== undefined}>${tab.action}</button>
      <button type="button" aria-disabled=${!own} @click=${() => own?.controller.abort()}>Cancel</button>
      ${!own ? "" : fraction === undefined ? html`<progress aria-label="Progress"></progress>` : html`<progress aria-label="Progress" .value=${fraction}></progress>`}
      <p role="status" class=${failed !== undefined ? "failed" : ""}>${text}</p>
    </div>`;
  }

  return () =>
    html`<form novalidate @submit=${submit}>
      ${actions()}
      <div class="controls">${tab.controls()}</div>
      <div class="results">
        ${outcomes.length > 0 ? outcomes.map(outcomeView) : html`<p class="placeholder">${tab.placeholder}</p>`}
      </div>
    </form>`;
}
