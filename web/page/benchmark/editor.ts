// The editor for a user's own WGSL, and what became of the shader. It runs only when the user asks.

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import { figure as formatFigure } from "../../../bench/tables.ts";
import { table } from "../../figures/dom.ts";
import type { Inputs } from "../address.ts";
import { box } from "../form/controls.ts";
import { type Field, fieldsView } from "../form/field.ts";
import { Slot } from "../form/slot.ts";
import { asList, asNumber, asText } from "../form/text.ts";
import { change, inputs } from "../inputs.ts";
import type { ShaderRequest, ShaderResult } from "../worker/shader.ts";
import { STARTERS } from "./starters.ts";
import { describeSpeedUp } from "./verdict.ts";

const DEFAULT_SIZE = "256";

/** Nothing, if the built-in cases are chosen. */
export function shaderRequestOf({ cases: kind, shader, size, tile }: Partial<Inputs>): ShaderRequest | undefined {
  if (kind !== "matmul" && kind !== "softmax") return undefined;
  const starter = STARTERS[kind];
  return {
    kind,
    wgsl: shader ?? starter.wgsl,
    size: asNumber(size ?? DEFAULT_SIZE),
    tile: asList(tile ?? starter.tile),
  };
}

export function editorView(): unknown {
  const request = shaderRequestOf(inputs);
  if (!request) return "";
  // prettier-ignore
  const fields: Field[] = [
    { key: "size", label: "Size", control: box(asText, DEFAULT_SIZE),
      help: "N: the rows and the columns of each matrix." },
    { key: "tile", label: "Tile", control: box(asText, STARTERS[request.kind].tile),
      help: "The columns and the rows of the result that one workgroup writes. They set how many workgroups run." },
  ];
  const numbers = request.wgsl.split("\n").map((_, i) => i + 1);
  const edit = ({ target }: Event): void => change({ shader: (target as HTMLTextAreaElement).value });
  return html`${fieldsView(fields, new Slot({ names: [] }, "", inputs, (all) => change(all as Inputs)))}
    <div class="editor">
      <pre aria-hidden="true">${numbers.join("\n")}</pre>
      <textarea
        aria-label="Shader"
        rows=${numbers.length + 1}
        wrap="off"
        spellcheck="false"
        .value=${live(request.wgsl)}
        @input=${edit}
      ></textarea>
    </div>`;
}

function selectLine(line: number): void {
  const editor = document.querySelector<HTMLTextAreaElement>(".editor textarea");
  const lines = editor?.value.split("\n").slice(0, line) ?? [];
  const end = lines.join("\n").length;
  editor?.focus();
  editor?.setSelectionRange(end - lines.at(-1)!.length, end);
}

export function shaderView(result: ShaderResult): unknown {
  if ("fault" in result) {
    const line = /Line (\d+) of the shader/.exec(result.fault)?.[1];
    return html`<h2 class="headline failed">The shader was not timed</h2>
      <pre>${result.fault}</pre>
      ${line && html`<button type="button" @click=${() => selectLine(Number(line))}>Go to line ${line}</button>`}`;
  }
  const [own, engine] = result.rows;
  const rows = result.rows.map(({ name, median, quartiles, rate, unit }) => [
    name,
    formatFigure(median),
    quartiles.map((time) => formatFigure(time)).join(" to "),
    formatFigure(rate, ` ${unit}`),
  ]);
  const caveat = own!.software ? "This adapter is software, so its times say nothing of a GPU." : "";
  return html`<div class="quote">
      <h2 class="headline">Yours is right, and ${describeSpeedUp(engine!.median / own!.median)}</h2>
      <p class="aside">That is against the engine's kernel, by their medians. ${caveat}</p>
    </div>
    ${table([["Kernel", "Median, ms", "Quartiles, ms", "Best rate"], ...rows])}`;
}
