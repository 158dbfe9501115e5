import { InputError } from "../../pricing/host.ts";

/** The system errors that the user's choice of path explains. Any other, such as a full disk, is a failure at run time. */
const CAUSES: Record<string, string> = {
  EISDIR: "it is a folder",
  ENOTDIR: "part of its path is not a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "the disk is read-only",
  ELOOP: "its links form a loop",
  ENAMETOOLONG: "the name is too long",
};

/** What to throw in place of `error`, which came from reading or writing the file called `name`. */
export function fileFailure(error: unknown, action: "read" | "write", name: string): Error {
  if (error instanceof InputError) return error;
  const { code = "", message } = error as NodeJS.ErrnoException;
  const absent = action === "read" ? "there is no such file" : "its folder does not exist";
  const cause = code === "ENOENT" ? absent : CAUSES[code];
  if (cause === undefined) return new Error(`cannot ${action} ${name}: ${message}`, { cause: error });
  return new InputError(`cannot ${action} ${name}: ${cause}`);
}
