// Follows the results. A browser has six connections to a server for all its tabs, so this runs as a
// SharedWorker, with one stream for them all. Where there is none, the page imports it.

const RETRY_AFTER = 1500;
const CONNECT_TIMEOUT = 8000;
/** A stream can die with no error, as when a laptop sleeps. Only a new one tells. */
const RENEW_AFTER = 30_000;

/** Calls `report` with the results, at once and on each change, and with null while cut off. */
export function follower(report) {
  let source, timer;

  function after(delay, action) {
    clearTimeout(timer);
    timer = setTimeout(action, delay);
  }

  function stop() {
    clearTimeout(timer);
    source?.close();
  }

  // EventSource's own retries end for good at a proxy's 502.
  function retry() {
    stop();
    report(null);
    after(RETRY_AFTER, start);
  }

  function start() {
    stop();
    source = new EventSource("events");
    source.onerror = retry;
    source.onmessage = (event) => {
      after(RENEW_AFTER, start);
      report(JSON.parse(event.data));
    };
    after(CONNECT_TIMEOUT, retry);
  }

  return { start, stop };
}

if ("SharedWorkerGlobalScope" in globalThis) {
  const tabs = new BroadcastChannel(location.href);
  globalThis.onconnect = follower((results) => tabs.postMessage(results)).start;
}
