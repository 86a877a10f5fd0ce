// Talking to the server.

export class Unreachable extends Error {}

let answers = null;

/** A published page has no server, and answers its own questions. */
export const answerWith = (own) => (answers = own);

export const ask = async (question, details, options) =>
  answers ? answers[question](details) : (await post(question, details, options)).json();

export const askForFile = async (details) => answers?.download(details) ?? (await post("download", details)).blob();

/** Wraps a task so that calls made while it runs collapse into one more run. A dragged slider then never lags. */
export function oneAtATime(task) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await task();
      }
    } finally {
      isRunning = false;
    }
  };
}

async function post(question, details, options) {
  const request = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(details),
    ...options,
  };
  const response = await fetch(new URL(`api/${question}`, import.meta.url), request).catch(() => null);
  if (!response || response.status === 403) throw new Unreachable("The server does not answer.");
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: "The server failed. Its terminal says why." }));
  throw new Error(refusal.error);
}
