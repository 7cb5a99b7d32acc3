// Deno's watcher opens the file of each event, and hangs for good if that is a named pipe. Closing it then hangs too. So
// each watch has a worker of its own, and vr never waits for one to end.

const WORKER_SOURCE = `
let watch;
onmessage = async ({ data }) => {
  if (!data) {
    watch?.close();
    return close();
  }
  try {
    watch = Deno.watchFs(data.folders, { recursive: data.recursive });
    postMessage({ isReady: true });
    for await (const event of watch) if (event.kind !== "access") postMessage({ event: { ...event } });
  } catch (thrown) {
    postMessage({ error: \`\${thrown.name}: \${thrown.message}\` });
  }
};`;

interface WorkerMessage {
  isReady?: true;
  event?: Deno.FsEvent;
  error?: string;
}

interface WatchListeners {
  onEvent(event: Deno.FsEvent): void;
  /** The watch has failed after it began. */
  onError(): void;
}

/** Resolves when the folders are watched. Dispose of the result to end the watch. */
export function watchInWorker(
  request: { folders: string[]; recursive: boolean },
  { onEvent, onError }: WatchListeners,
): Promise<Disposable> {
  const worker = new Worker(`data:text/javascript,${encodeURIComponent(WORKER_SOURCE)}`, { type: "module" });
  const stop = () => {
    worker.onmessage = null;
    worker.postMessage(undefined);
  };
  return new Promise((resolve, reject) => {
    let hasBegun = false;
    worker.onmessage = ({ data: { isReady, event, error } }: MessageEvent<WorkerMessage>) => {
      if (event) onEvent(event);
      else if (isReady) {
        hasBegun = true;
        resolve({ [Symbol.dispose]: stop });
      } else if (hasBegun) onError();
      else {
        stop();
        reject(new Error(error));
      }
    };
    worker.postMessage(request);
  });
}
