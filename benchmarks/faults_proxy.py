"""A proxy on loopback that loses replies, and notes what the service said even when the rig never hears it."""

import json
import random
import threading
from collections import Counter, defaultdict
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self


class LossyProxy(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, service_port: int, loss: float, seed: int) -> None:
        super().__init__(("127.0.0.1", 0), _Relay)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.service_port, self.loss, self.random = service_port, loss, random.Random(seed)
        self.counts: Counter[str] = Counter()
        self.points: defaultdict[tuple[str, int], set[str]] = defaultdict(set)
        """Every point that the service gave, by session and trial."""

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class _Relay(BaseHTTPRequestHandler):
    server: LossyProxy

    def do_GET(self) -> None:
        proxy, sent = self.server, self.rfile.read(int(self.headers.get("content-length", 0)))
        try:
            with closing(HTTPConnection("127.0.0.1", proxy.service_port, timeout=60)) as service:
                service.request(self.command, self.path, sent, dict(self.headers))
                reply = service.getresponse()
                body = reply.read()
        except ConnectionRefusedError:
            return
        except (OSError, HTTPException) as error:
            proxy.counts["hung" if isinstance(error, TimeoutError) else "cut by a kill"] += 1
            return
        self._note(reply.status, body)
        if proxy.random.random() < proxy.loss:
            proxy.counts["dropped"] += 1
            if proxy.random.random() < 0.5:
                return
            body = body[: len(body) // 2]
        with suppress(OSError):
            self.send_response_only(reply.status)
            for name, value in reply.getheaders():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    do_POST = do_GET

    def _note(self, status: int, body: bytes) -> None:
        self.server.counts[str(status)] += 1
        if self.path.endswith("/next") and status == 200 and (answer := json.loads(body))["point"]:
            session_id = self.path.split("/")[2]
            self.server.points[session_id, answer["trial"]].add(json.dumps(answer["point"]))
