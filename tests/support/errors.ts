/** The error of an action that has to fail. */
export function thrownBy(action: () => unknown) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

/** The same for a promise. */
export const rejectionOf = (promise: Promise<unknown>) =>
  promise.then(
    () => Promise.reject(new Error("nothing was thrown")),
    (error) => error,
  );

/** Matches an error of ours by its code and a part of its message. */
export const errorWith = (code: string, text: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });
