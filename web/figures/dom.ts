// The parts of a page. Strings become text nodes, never markup, so users' text is harmless wherever it goes.

import type { Rows } from "../tables.ts";

export type Child = Node | string | false | undefined | readonly Child[];

export function nodesOf(child: Child): (Node | string)[] {
  if (child instanceof Node || typeof child === "string") return [child];
  return child ? child.flatMap(nodesOf) : [];
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...nodesOf(children));
  return made;
}

export function paragraph(text: string, className = ""): HTMLElement {
  return element("p", { className }, text);
}

/** Each row's first cell is its heading. Without a header the cells are facts, and otherwise numbers. */
export function table(rows: Rows, { hasHeader = true } = {}): HTMLElement {
  const headings = (cells: string[]) => cells.map((cell) => element("th", { scope: "col" }, cell));
  const line = ([first, ...rest]: string[]) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, first),
      rest.map((cell) => element("td", {}, cell)),
    );
  const head = hasHeader && element("thead", {}, element("tr", {}, headings(rows[0]!)));
  const body = element("tbody", {}, rows.slice(hasHeader ? 1 : 0).map(line));
  return element(
    "div",
    { className: "scrolls" },
    element("table", { className: hasHeader ? "numbers" : "" }, head, body),
  );
}

/** A link that saves `text` as a file. */
export function download(label: string, name: string, text: string): HTMLAnchorElement {
  return element("a", { download: name, href: URL.createObjectURL(new Blob([text])) }, label);
}
