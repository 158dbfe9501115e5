// The failures of a device, which a caller may answer with less work or another device.

/** A program is too large for its device. */
export class LimitError extends RangeError {}

/** A GPU has been lost, or has refused a command. Nothing more can be done on it. */
export class GpuError extends Error {}
