// The back ends that this machine has, and the menu that chooses among them.

import { type Choice, explain, NAMES } from "./backends.ts";
import { menu } from "./form/controls.ts";
import type { Field } from "./form/field.ts";
import { inputs } from "./inputs.ts";
import { redraw } from "./screen.ts";
import { start } from "./start.ts";
import type { Found } from "./worker/tasks.ts";

export const finding = start("probe").catch(({ message }: Error): Found => ({ webgpu: message, wasm: message }));

/** Undefined until `finding` ends. */
export let found: Found | undefined;
void finding.then((devices) => {
  found = devices;
  redraw();
});

export function chosenBackend(): Choice {
  const { backend } = inputs.settings;
  return backend === "webgpu" || backend === "wasm" ? backend : "auto";
}

/** For a worker's `backend`. An automatic choice would ask again for an adapter that has failed or not answered. */
export async function usable(choice: unknown): Promise<Choice> {
  return choice === "wasm" || (choice !== "webgpu" && typeof (await finding).webgpu === "string")
    ? "wasm"
    : (choice as Choice);
}

export const BACKEND_FIELD: Field = {
  key: "backend",
  label: "Back end",
  get help() {
    return found ? explain(chosenBackend(), found, crossOriginIsolated) : "Looking for a GPU.";
  },
  control: menu(Object.entries(NAMES)),
};
