import * as assert from "uvu/assert";
import { assertNear } from "./assert.ts";

/** Within four standard errors and `slack`, with a standard error of at most `noise`. */
export function assertGreek(greeks, name, expected, noise, slack = 0) {
  const [values, errors] = [greeks[name], greeks.standardErrors[name]].map((value) => [value].flat(2));
  [expected].flat().forEach((value, i) => {
    assertNear(values[i], value, 4 * errors[i] + slack, `${name} ${i}`);
    assert.ok(errors[i] <= noise, `${name} ${i} is ± ${errors[i]}`);
  });
}
