// The build runs this file, and puts its exports' values in its place.

import { bundle } from "../bundle.ts";

export const script = await bundle("web/report/viewer.ts");
export const style = await bundle("web/style.css");
