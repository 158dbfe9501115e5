// A page as one file, which needs nothing else and may fetch nothing.

import { createHash } from "node:crypto";

export interface Parts {
  title: string;
  style: string;
  /** From `bundle`, which leaves nothing in it that would end a script element. */
  script: string;
  /** Any value, for the script to read from the element `#data`. */
  data: unknown;
  /** Whether the script may start workers from its own text, and they compile WebAssembly. */
  computes?: boolean;
}

export function documentOf({ title, style, script, data, computes }: Parts): string {
  const hash = createHash("sha256").update(script).digest("base64");
  const policy = [
    "default-src 'none'",
    "style-src 'unsafe-inline'",
    "img-src data:",
    `script-src 'sha256-${hash}'${computes ? " 'wasm-unsafe-eval'; worker-src blob:" : ""}`,
  ];
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<link rel="icon" href="data:,">
<title>${title.replace(/[&<]/g, (character) => `&#${character.charCodeAt(0)};`)}</title>
<style>${style}</style>
<main></main>
<noscript>This page needs JavaScript. Its script is inside this file, and fetches nothing.</noscript>
<script id="data" type="application/json">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</html>
`;
}
