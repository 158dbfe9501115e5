export * from "./api.ts";
export { type DeviceOptions, openDevice } from "./open.ts";
