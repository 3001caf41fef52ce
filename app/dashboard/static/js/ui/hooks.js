import { useEffect, useRef, useState } from "preact/hooks";

/** Loads again when `keys` change, one load at a time. The last result stays until the next has come. */
export function useLatest(load, keys) {
  const [state, setState] = useState({});
  const job = useRef({}).current;
  useEffect(() => {
    job.next = load;
    if (job.running) return;
    job.running = true;
    (async () => {
      while (job.next) {
        const run = job.next;
        job.next = null;
        try {
          setState({ data: await run() });
        } catch (error) {
          setState(({ data }) => ({ data, error }));
        }
      }
      job.running = false;
    })();
  }, keys);
  return state;
}

/** A number that rises at this interval while the tab is in view, and when it comes back into view. */
export function useTick(milliseconds) {
  const [tick, setTick] = useState(0);
  useEffect(() => {
    const advance = () => document.hidden || setTick((before) => before + 1);
    const timer = setInterval(advance, milliseconds);
    document.addEventListener("visibilitychange", advance);
    return () => {
      clearInterval(timer);
      document.removeEventListener("visibilitychange", advance);
    };
  }, [milliseconds]);
  return tick;
}

/** Runs one piece of work at a time, and keeps its error for showing. */
export function useAction() {
  const [state, setState] = useState({});
  const busy = useRef(false);
  async function run(work) {
    if (busy.current) return;
    busy.current = true;
    setState({ busy: true });
    try {
      await work();
      setState({});
    } catch (error) {
      setState({ error });
    }
    busy.current = false;
  }
  return { ...state, run };
}

export function useTitle(title) {
  useEffect(() => void (document.title = `${title} · Surefoot`), [title]);
}
