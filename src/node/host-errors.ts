import { type ErrorName, errorNumbers, fail, SystemError } from "../linux/basics/errno.js";

/** The `code` of an error from the operating system, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const { code, errno } = (error ?? {}) as NodeJS.ErrnoException;
  return errno === undefined ? undefined : code;
}

/** The same of an error that was meant for a guest, and has reached the host in its place. */
export function guestCodeOf(error: unknown): string | undefined {
  return error instanceof SystemError ? error.code : undefined;
}

/** Runs a host operation for the guest, whose error number is the host's by name. */
export function forGuest<T>(operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined) throw error;
    return fail(Object.hasOwn(errorNumbers, code) ? (code as ErrorName) : "EIO");
  }
}

/** The same for a read or a write: undefined if it would have to wait. */
export function withoutBlocking<T>(operation: () => T): T | undefined {
  return forGuest(() => {
    try {
      return operation();
    } catch (error) {
      if (codeOf(error) === "EAGAIN" || codeOf(error) === "EINTR") return undefined;
      throw error;
    }
  });
}
