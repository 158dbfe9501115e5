// The tab that times both back ends on the visitor's machine.

import { html } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import type { Inputs } from "../address.ts";
import { describeBackend } from "../backends.ts";
import { menu } from "../form/controls.ts";
import { type Field, fieldsView } from "../form/field.ts";
import { Slot } from "../form/slot.ts";
import { changeUndoably, inputs } from "../inputs.ts";
import { finding, found } from "../machine.ts";
import { start } from "../start.ts";
import { defineTab } from "../tab.ts";
import type { BenchmarkNews } from "../worker/benchmark.ts";
import type { ShaderResult } from "../worker/shader.ts";
import { QUICK_CASES } from "./cases.ts";
import { editorView, shaderRequestOf, shaderView } from "./editor.ts";
import { benchmarkView } from "./result.ts";

const CASES_FIELD: Field = {
  key: "cases",
  label: "Cases",
  help: "The full set takes some minutes. Keep this window in front: browsers slow the others.",
  control: menu([
    ["quick", `A quick selection of ${QUICK_CASES.length}`],
    ["all", "Every case"],
    ["matmul", "Your own matmul, in WGSL"],
    ["softmax", "Your own softmax, in WGSL"],
  ]),
};

function machineView(): unknown {
  if (!found) return html`<p class="aside">Looking for a GPU.</p>`;
  const isSoftware = typeof found.webgpu !== "string" && found.webgpu.software;
  return html`<dl>
      <dt>Processor</dt>
      <dd>${describeBackend("wasm", found)}</dd>
      <dt>GPU</dt>
      <dd>${describeBackend("webgpu", found)}</dd>
    </dl>
    ${isSoftware ? html`<p class="note">A software adapter is not a GPU. It runs on the processor, and slowly.</p>` : ""}
    ${crossOriginIsolated ? "" : html`<p class="note">WebAssembly has one thread, since this page is not cross-origin isolated. That favours the GPU.</p>`}`;
}

type Request = Pick<Inputs, "cases" | "shader" | "size" | "tile">;

/** A shader is for one kind of work, so another kind starts afresh. Back undoes that. */
function casesSlot(): Slot {
  const fresh = { shader: undefined, size: undefined, tile: undefined };
  return new Slot({ names: [] }, "", inputs, (all) => changeUndoably({ ...(all as Inputs), ...fresh }));
}

export const benchmarkTab = defineTab<Request, BenchmarkNews & { shader: ShaderResult }>({
  action: "Run the benchmark",
  placeholder: "The times of both back ends will appear here, a case at a time.",
  controls: () =>
    html`<p>
        The benchmark shows what this machine's GPU is worth. A case is one fixed piece of work, such as a matrix
        product or a simulation. Each runs on the processor through WebAssembly and on the GPU through WebGPU, in turns,
        after a check that both give the same answer.
      </p>
      ${machineView()} ${fieldsView([CASES_FIELD], casesSlot())} ${editorView()}`,
  request: () => ({ cases: inputs.cases, shader: inputs.shader, size: inputs.size, tile: inputs.tile }),
  async run(request, { signal, status, learn }) {
    const { cases } = request;
    const own = shaderRequestOf(request);
    if (own) {
      const { webgpu } = await finding;
      if (typeof webgpu === "string") throw new Error(`A shader needs WebGPU, which is unavailable: ${webgpu}`);
      status("Checking and timing the shader");
      return learn({ shader: await start("shader", own, undefined, signal) });
    }
    const hasWebGpu = typeof (await finding).webgpu !== "string";
    function onNews(news: BenchmarkNews): void {
      if (news.next) status(`Timing ${news.next}`, news.fraction);
      learn(news);
    }
    const names = cases === "all" ? [] : QUICK_CASES;
    await start("benchmark", { backends: hasWebGpu ? ["wasm", "webgpu"] : ["wasm"], names }, onNews, signal);
  },
  hasResult: ({ results = [], failures = [], shader }) => results.length + failures.length > 0 || shader !== undefined,
  describe(request) {
    const own = shaderRequestOf(request);
    const builtIn = request.cases === "all" ? "every case" : "the quick selection";
    return `${own ? `your ${own.kind} at size ${String(own.size)}` : builtIn}, in this browser`;
  },
  restore: changeUndoably,
  view: (known) => guard([known], () => (known.shader ? shaderView(known.shader) : benchmarkView(known))),
});
