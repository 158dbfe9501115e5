// npm run web: the command `serve`, with the page built from the sources as they stand.

// npm runs scripts in the package's folder, wherever it was called from.
process.chdir(process.env.INIT_CWD ?? ".");
process.argv.splice(2, 0, "serve");
await import("../cli/main.ts");
