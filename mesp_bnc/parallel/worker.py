"""A local worker: calls come pickled on standard input, and outcomes go back on standard output."""

import os
import pickle
import queue
import sys
import threading
import traceback
from importlib import import_module


def serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints stays out of the replies
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    import_module("mesp_bnc.search.warm_up").warm_up()
    reply, shared = pickle.dumps("ready"), None
    while True:
        try:
            replies.write(reply)
            replies.flush()
        except OSError:
            os._exit(0)
        try:
            new_shared, function, item = pickle.loads(calls.get())
            shared = shared if new_shared is None else new_shared
            reply = pickle.dumps((True, function(shared, item)))
        except Exception as error:
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
            reply = pickle.dumps((False, error))


def _listen(calls: "queue.SimpleQueue[bytes]") -> None:
    """Ends the worker, even in mid-task, as soon as the coordinator is gone."""
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
