"""A proxy in front of a test's own server. It loses, refuses or falsifies replies."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

LOSE_REQUEST, LOSE_REPLY, CUT_REPLY = "lose the request", "lose the reply", "cut the reply"
_PASSED = ("authorization", "idempotency-key", "content-type", "content-disposition", "retry-after")


class Proxy:
    def __init__(self, upstream):
        self.requests = []
        self._faults, self._edits = {}, {}
        self._upstream = httpx.Client(base_url=upstream, timeout=120, trust_env=False)
        proxy = self

        class Handler(BaseHTTPRequestHandler):
            def relay(self):
                proxy._relay(self)

            do_GET = do_POST = do_DELETE = relay

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self._upstream.close()

    def spoil(self, ending, *faults):
        """One fault for each coming request whose path ends so: a constant above, or (status, headers, body)."""
        self._faults[ending] = list(faults)

    def falsify(self, ending, edit):
        """`edit` changes the JSON of every such reply in place."""
        self._edits[ending] = edit

    def count(self, ending):
        return sum(path.endswith(ending) for path in self.requests)

    def _relay(self, handler):
        body = handler.rfile.read(int(handler.headers.get("content-length", 0)))
        path = handler.path.partition("?")[0]
        self.requests.append(path)
        fault = next((left.pop(0) for end, left in self._faults.items() if left and path.endswith(end)), None)
        if fault == LOSE_REQUEST:
            return
        if isinstance(fault, tuple):
            status, headers, content = fault
        else:
            reply = self._upstream.request(
                handler.command, handler.path, content=body, headers=_passed(handler.headers)
            )
            status, headers, content = reply.status_code, _passed(reply.headers), reply.content
        if fault == LOSE_REPLY:
            return
        for ending, edit in self._edits.items():
            if path.endswith(ending):
                edit(document := json.loads(content))
                content = json.dumps(document).encode()
        handler.send_response(status)
        for name, value in {**headers, "content-length": len(content)}.items():
            handler.send_header(name, str(value))
        handler.end_headers()
        handler.wfile.write(content[: len(content) // 2] if fault == CUT_REPLY else content)


def _passed(headers):
    return {name: headers[name] for name in _PASSED if name in headers}
