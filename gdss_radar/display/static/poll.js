// Asks the server for what is new, one request at a time.

const POLL_MS = 100;
const FRAME_MS = 12;
// On a slow computer the page rests this many times as long as it took to draw, to leave the radar its share.
const REST_OVER_WORK = 6;
const LONGEST_REST_MS = 1000; // A server that is ending waits little longer for the page to learn why.
const RETRY_MS = 500;
const TIMEOUT_MS = 5000;

// Calls take(update) for ever, with null for each request that fails.
export async function poll(take, asked = { page: Math.random().toString(36).slice(2), run: "", version: 0 }) {
  const update = await request(asked);
  const startMs = performance.now();
  try {
    take(update);
  } finally {
    await painted();
    const restMs = Math.min(REST_OVER_WORK * (performance.now() - startMs - 2 * FRAME_MS), LONGEST_REST_MS);
    const next = update ? { ...asked, run: update.run, version: update.version } : asked;
    setTimeout(() => poll(take, next), update ? Math.max(POLL_MS - 2 * FRAME_MS, restMs) : RETRY_MS);
  }
}

async function request(asked) {
  // Not the relative address alone: it would inherit a password typed into the page's, which fetch refuses.
  const address = new URL(`state?${new URLSearchParams(asked)}`, location.origin + location.pathname);
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

// A hidden page paints nothing, and must still follow the radar.
function painted() {
  return new Promise((resolve) => {
    if (document.hidden) return resolve();
    requestAnimationFrame(() => requestAnimationFrame(resolve));
    setTimeout(resolve, LONGEST_REST_MS / REST_OVER_WORK);
  });
}
