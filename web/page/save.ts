import { html } from "lit-html";

export const jsonFile = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** Milliseconds for the browser to start the download. */
const LIFETIME = 60_000;

/** A button that saves a file. Its content is made only then. */
export function saveButton(label: string, name: string, content: () => BlobPart): unknown {
  function save(): void {
    const href = URL.createObjectURL(new Blob([content()]));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), LIFETIME);
  }
  return html`<button type="button" @click=${save}>${label}</button>`;
}
