// What the build puts in the page beside its script.

export interface PageData {
  /** The worker's script. */
  worker: string;
  examples: { title: string; trade: unknown }[];
}

export const { worker, examples } = JSON.parse(document.querySelector("#data")!.textContent) as PageData;
