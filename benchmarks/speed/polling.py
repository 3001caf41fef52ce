"""A load generator light enough not to be what is measured."""

import asyncio
import re
import time

_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)


def poll(port: int, path: str, seconds: float, connections: int = 8, pause: float = 0.0) -> list[float]:
    """The seconds that each request took, on connections that are kept alive."""
    request = f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode()
    waits: list[float] = []

    async def connection(deadline: float) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while (began := time.perf_counter()) < deadline:
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            length = _LENGTH.search(head)
            if not head.startswith(b"HTTP/1.1 200") or not length:
                raise RuntimeError(f"GET {path} answered {head.decode()}")
            await reader.readexactly(int(length[1]))
            waits.append(time.perf_counter() - began)
            await asyncio.sleep(pause)
        writer.close()

    async def together() -> None:
        deadline = time.perf_counter() + seconds
        await asyncio.gather(*(connection(deadline) for _ in range(connections)))

    asyncio.run(together())
    return waits
