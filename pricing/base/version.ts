/** The same as in package.json, which a test checks. Importing that file would put all of it in every bundle. */
export const VERSION = "0.2.0";
