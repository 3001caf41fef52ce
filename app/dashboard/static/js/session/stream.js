// Follow a session's event stream. EventSource cannot send a token, so this reads it with fetch.

import { createParser } from "eventsource-parser";
import { request } from "../api.js";

const RETRY_MILLISECONDS = 2000;
// The service sends a comment every 15 s, so a longer silence is a dead connection.
const SILENCE_MILLISECONDS = 40_000;

/** `after()` gives the last event known. Returns a function that stops following. */
export function follow(path, { after, onMessage, onLink }) {
  let connection, timer;

  function disconnect() {
    clearTimeout(timer);
    connection?.abort();
  }

  function connectIn(milliseconds) {
    clearTimeout(timer);
    timer = setTimeout(connect, milliseconds);
  }

  async function connect() {
    disconnect();
    // Browsers allow six connections to a host, so a hidden tab lets go of its own.
    if (document.hidden) return;
    const { signal } = (connection = new AbortController());
    connectIn(SILENCE_MILLISECONDS);
    try {
      const response = await request(path, { signal, query: { after: after() } });
      onLink(true);
      const parser = createParser({ onEvent: onMessage });
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      for (let chunk; !(chunk = await reader.read()).done && !signal.aborted;) {
        connectIn(SILENCE_MILLISECONDS);
        parser.feed(chunk.value);
      }
    } catch {
      // Whatever broke the stream, the remedy is the same.
    }
    if (signal.aborted) return;
    onLink(false);
    connectIn(RETRY_MILLISECONDS);
  }

  document.addEventListener("visibilitychange", connect);
  connect();
  return () => {
    document.removeEventListener("visibilitychange", connect);
    disconnect();
  };
}
