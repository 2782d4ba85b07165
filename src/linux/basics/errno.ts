// prettier-ignore
export const errorNumbers = {
  EPERM: 1, ENOENT: 2, ESRCH: 3, EINTR: 4, EIO: 5, ENXIO: 6, E2BIG: 7, ENOEXEC: 8, EBADF: 9, ECHILD: 10, EAGAIN: 11,
  ENOMEM: 12, EACCES: 13, EFAULT: 14, EBUSY: 16, EEXIST: 17, EXDEV: 18, ENODEV: 19, ENOTDIR: 20,
  EISDIR: 21, EINVAL: 22, ENFILE: 23, EMFILE: 24, ENOTTY: 25, ETXTBSY: 26, EFBIG: 27, ENOSPC: 28,
  ESPIPE: 29, EROFS: 30, EMLINK: 31, EPIPE: 32, ERANGE: 34, EDEADLK: 35, ENAMETOOLONG: 36, ENOLCK: 37, ENOSYS: 38, ENOTEMPTY: 39,
  ELOOP: 40, EOVERFLOW: 75, ELIBBAD: 80, ENOTSOCK: 88, ENOTSUP: 95, EAFNOSUPPORT: 97, ETIMEDOUT: 110, EDQUOT: 122,
  EMSGSIZE: 90, ENOPROTOOPT: 92, EPROTONOSUPPORT: 93, ESOCKTNOSUPPORT: 94, ECONNRESET: 104, ENOBUFS: 105,
  EISCONN: 106, ETOOMANYREFS: 109, ECONNREFUSED: 111,
} as const;

export type ErrorName = keyof typeof errorNumbers;

/** Ends a system call with an error number. It is routine, so it is no `Error` and takes no stack trace. */
export class SystemError {
  constructor(readonly code: ErrorName) {}
}

export function fail(code: ErrorName): never {
  throw new SystemError(code);
}

/** Undefined in place of a `SystemError`. */
export function orNothing<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }
}
