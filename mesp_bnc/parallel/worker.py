"""A local worker: calls come on standard input, and outcomes go back on standard output."""

import os
import pickle
import queue
import threading
import traceback
from importlib import import_module
from typing import IO

_STDIN, _STDOUT, _STDERR = range(3)


def send(pipe: IO[bytes], *messages: bytes) -> None:
    for message in messages:
        pipe.write(len(message).to_bytes(8))
        pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    head = pipe.read(8)
    message = pipe.read(length := int.from_bytes(head))
    if len(head) < 8 or len(message) < length:
        raise EOFError
    return message


def serve() -> None:
    """A call is two pickles: what the calls share (nothing, if as before), and a function with its item."""
    replies = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)  # whatever a library prints stays out of the replies
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(messages,), daemon=True).start()
    import_module("mesp_bnc.search.warm_up").warm_up()
    reply, unread, shared = b"", b"", None
    while True:
        try:
            send(replies, reply)
        except OSError:
            os._exit(0)
        unread, call = messages.get() or unread, messages.get()
        try:
            if unread:
                shared, unread = pickle.loads(unread), b""
            function, item = pickle.loads(call)
            reply = pickle.dumps((True, function(shared, item)))
        except Exception as error:
            reply = _failure(error)


def _failure(error: Exception) -> bytes:
    error.add_note(f"In a worker:\n{traceback.format_exc()}")
    try:
        pickle.loads(reply := pickle.dumps((False, error)))
    except Exception:  # not every exception survives the journey
        return pickle.dumps((False, RuntimeError(f"{type(error).__name__}: {error}")))
    return reply


def _listen(messages: "queue.SimpleQueue[bytes]") -> None:
    """Ends the worker, even in mid-task, as soon as the coordinator is gone."""
    try:
        calls = os.fdopen(_STDIN, "rb")
        while True:
            messages.put(receive(calls))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
