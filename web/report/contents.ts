// A report's list of figures, and the numbers that they have in the paper.

import { type Child, element, paragraph } from "../figures/dom.ts";

export interface NumberedFigure {
  figure: HTMLElement;
  /** Such as "12a", if the paper has this figure. */
  inPaper: string | undefined;
}

export interface Section {
  title: string;
  /** Before its figures. */
  text?: Child;
  figures: NumberedFigure[];
}

export const sectionId = (index: number): string => `section-${index}`;

/** A figure, if there is one, headed by its number in the paper. */
export function numbered(figure: HTMLElement | false | undefined, inPaper?: string): NumberedFigure[] {
  if (!figure) return [];
  if (inPaper) figure.querySelector("figcaption")!.prepend(paragraph(`Figure ${inPaper} in the paper`, "number"));
  return [{ figure, inPaper }];
}

const link = (id: string, text: string): HTMLElement => element("a", { href: `#${id}` }, text);

function list(title: string, items: readonly Child[]): Child {
  const lines = items.map((item) => element("li", {}, item));
  return lines.length > 0 && [element("h2", {}, title), element("ul", {}, lines)];
}

/** Gives each figure an id, and links to it: by section, and in the paper's order. */
export function contents(sections: readonly Section[]): HTMLElement {
  const entries = sections.flatMap(({ title, figures }, i) =>
    figures.map(({ figure, inPaper }, k) => {
      figure.id = `${sectionId(i)}-figure-${k}`;
      return { id: figure.id, name: figure.querySelector("h3")!.textContent, section: title, inPaper };
    }),
  );
  const ofPaper = entries
    .filter(({ inPaper }) => inPaper)
    .sort((a, b) => a.inPaper!.localeCompare(b.inPaper!, "en", { numeric: true }))
    .map(({ id, name, section, inPaper }) => [link(id, `Figure ${inPaper}`), ` ${section}: ${name}`]);
  const isOneSection = sections.length === 1;
  return element(
    "nav",
    { className: "contents", ariaLabel: "Contents" },
    isOneSection
      ? list(
          "Figures",
          entries.map(({ id, name }) => link(id, name)),
        )
      : list(
          "Sections",
          sections.map(({ title }, i) => link(sectionId(i), title)),
        ),
    list("The paper's figures", ofPaper),
  );
}
