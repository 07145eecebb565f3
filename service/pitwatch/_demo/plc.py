"""A simulated PLC, on real Modbus TCP."""

import asyncio
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


@dataclass
class Plc:
    """Change `registers` in place, and the next request reads them."""

    port: int
    registers: list[int]


@contextmanager
def simulated_plc(registers: list[int], port: int = 0) -> Iterator[Plc]:
    started: Future[tuple[Any, asyncio.AbstractEventLoop]] = Future()

    async def answer(
        _code: int, _start: int, _address: int, _count: int, current: list[int], _new: Any
    ) -> None:
        current[: len(registers)] = registers

    async def serve() -> None:
        device = SimDevice(
            1, [SimData(0, values=list(registers), datatype=DataType.REGISTERS)], action=answer
        )
        server = ModbusTcpServer(device, address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        started.set_result((server, asyncio.get_running_loop()))
        await server.serving

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    server, loop = started.result(30)
    try:
        yield Plc(server.transport.sockets[0].getsockname()[1], registers)
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop)
        thread.join(5)
