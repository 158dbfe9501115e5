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
  view(known: Partial<Known>, request: Request): unknown;
  /** Shown until there is a result. */
  placeholder: string;
}

interface Outcome<Request, Known> {
  request: Request;
  known: Partial<Known>;
  ending?: "done" | "cancelled" | "failed";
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
  let status: { text: string; fraction?: number | undefined; isError?: boolean } = { text: "" };
  const withResults = () => outcomes.filter(({ known }) => tab.hasResult(known));

  async function run(request: Request, signal: AbortSignal): Promise<void> {
    const outcome: Outcome<Request, Known> = { request, known: {} };
    outcomes = [outcome, ...outcomes];
    status = { text: "Starting" };
    redraw();
    showResults();
    try {
      await tab.run(request, {
        signal,
        status(text, fraction) {
          status = { text, fraction };
          redrawSoon();
        },
        learn(news) {
          outcome.known = { ...outcome.known, ...news };
          if (tab.hasResult(outcome.known)) outcomes = [outcome];
          redrawSoon();
        },
      });
      [outcome.ending, status] = ["done", { text: "Done." }];
    } catch (error) {
      outcome.ending = signal.aborted ? "cancelled" : "failed";
      status = signal.aborted ? { text: "Cancelled." } : { text: `Error: ${(error as Error).message}`, isError: true };
    }
    outcomes = withResults();
  }

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (running) return;
    const request = tab.request();
    if (request === undefined) {
      status = { text: "" };
      redraw();
      return reveal(document.querySelector(".problem")?.parentElement);
    }
    running = { tab, controller: new AbortController() };
    await run(request, running.controller.signal);
    running = undefined;
    redraw();
  }

  function outcomeView({ request, known, ending }: Outcome<Request, Known>): unknown {
    const isStale = !(tab.isCurrent?.(request) ?? isSame(request, tab.request()));
    const isCutShort = ending === "cancelled" || ending === "failed";
    return html`<article class=${isStale ? "stale" : ""}>
      ${
        isStale
          ? html`<p class="notice">
              <span><b>Out of date.</b> The inputs have changed since this result.</span>
              <button type="button" @click=${() => tab.restore(request)}>Restore its inputs</button>
            </p>`
          : ""
      }
      <p class="subject">For ${tab.describe(request)}. ${isCutShort ? "The run stopped before its end." : ""}</p>
      ${tab.view(known, request)}
    </article>`;
  }

  // A button that is `disabled` drops the keyboard's focus, so these only say that they are.
  function actions(): unknown {
    const own = running?.tab === tab ? running : undefined;
    const { text, fraction, isError } = running && !own ? { text: "Another tab's task is running." } : status;
    return html`<div class="actions">
      <button type="submit" aria-disabled=${running !== undefined}>${tab.action}</button>
      <button type="button" aria-disabled=${!own} @click=${() => own?.controller.abort()}>Cancel</button>
      ${!own ? "" : fraction === undefined ? html`<progress aria-label="Progress"></progress>` : html`<progress aria-label="Progress" .value=${fraction}></progress>`}
      <p role="status" class=${isError ? "failed" : ""}>${text}</p>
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
