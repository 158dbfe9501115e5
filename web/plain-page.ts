// A report as one HTML page, with no script and nothing to fetch.

/** Text that is already HTML. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Content = Markup | string | number | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "object") return content.map(render).join("");
  return String(content ?? "").replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Escapes whatever is put into it, unless that came from here too. */
export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, i) => part + render(contents[i])).join(""));
}

const STYLE = markup`
:root { color-scheme: light dark; --good: light-dark(#17703a, #6fd08f); --bad: light-dark(#b3261e, #ff8a80); }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; }
h2::first-letter { text-transform: uppercase; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1rem; }
dd { margin: 0; overflow-wrap: anywhere; }
figure { margin: 1rem 0; max-width: 48rem; }
section { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; }
th, td { padding: 0.3rem 0.6rem; text-align: left; vertical-align: top; }
tbody { border-top: 1px solid #8884; }
tbody th { font-weight: 500; }
small { display: block; font-weight: normal; opacity: 0.7; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.passed { color: var(--good); }
.failed { color: var(--bad); font-weight: bold; }
@media screen and (max-width: 48rem) {
  table, tbody { display: block; }
  thead, td:empty { display: none; }
  tr { display: flex; flex-wrap: wrap; gap: 0 0.8rem; padding: 0.3rem 0; }
  th, td { padding: 0; overflow-wrap: anywhere; }
  th, td:last-child { flex-basis: 100%; }
  .number { text-align: left; white-space: normal; }
  .limit::before { content: "limit "; }
}`;

export function section(title: string, body: Content): Markup {
  return markup`<section><h2>${title}</h2>${body}</section>\n`;
}

/** `facts` are pairs of a term and its value. */
export function plainPage(title: string, heading: Content, facts: readonly Content[][], body: Content): string {
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
<h1>${heading}</h1>
<dl>${facts.map(([term, value]) => markup`<dt>${term}</dt><dd>${value}</dd>`)}</dl>
${body}
</html>
`.text;
}
