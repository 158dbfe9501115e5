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
  for (const node of nodesOf(children)) made.append(node);
  return made;
}

export function paragraph(text: string, className = ""): HTMLElement {
  return element("p", { className }, text);
}

/** Each row's first cell is its heading. Without a header the cells are facts, and otherwise numbers. */
export function table(rows: Rows, { hasHeader = true } = {}): HTMLElement {
  const header = hasHeader ? rows[0]! : [];
  const cellOf = (text: string, column: number): HTMLElement => {
    if (column === 0) return element("th", { scope: "row" }, text);
    const cell = element("td", {}, text);
    // In a narrow window the header is hidden, and each cell shows its own heading.
    if (hasHeader) cell.dataset.heading = header[column];
    return cell;
  };
  const headings = header.map((text) => element("th", { scope: "col" }, text));
  const head = hasHeader && element("thead", {}, element("tr", {}, headings));
  const padded = (row: string[]): string[] => [...row, ...header.slice(row.length).map(() => "")];
  const body = rows.slice(Number(hasHeader)).map((row) => element("tr", {}, padded(row).map(cellOf)));
  const caption = header.length > 2 && header[0] !== "" && element("caption", { ariaHidden: "true" }, header[0]);
  const className = !hasHeader ? "" : header.length > 2 ? "numbers wide" : "numbers";
  return element(
    "div",
    { className: "scrolls" },
    element("table", { className }, caption, head, element("tbody", {}, body)),
  );
}

/** A link that saves `text` as a file. */
export function download(label: string, name: string, text: string): HTMLAnchorElement {
  return element("a", { download: name, href: URL.createObjectURL(new Blob([text])) }, label);
}
