"""A TCP link that can go wrong."""

import socket
import struct
import threading
from contextlib import suppress


class Link:
    """Passes bytes between its own port and a server's, both on loopback."""

    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._pairs, self._deaf = [], set()
        self._flowing = threading.Event()
        self.mend()
        threading.Thread(target=self._accept, daemon=True).start()

    def drop(self):
        """Connections are reset, and new ones too."""
        self._refusing = True
        for pair in list(self._pairs):
            self._end(pair)

    def stall(self, for_good=False):
        """Bytes wait. With `for_good` the open connections never speak again, and never close either."""
        self._flowing.clear()
        if for_good:
            self._deaf.update(end for pair in list(self._pairs) for end in pair)

    def half_close(self, side):
        """One side is told that no more is coming. The other is told nothing."""
        for pair in list(self._pairs):
            self._deaf.update(pair)
            with suppress(OSError):
                pair[side].shutdown(socket.SHUT_WR)

    def mend(self):
        self._refusing = False
        self._flowing.set()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.drop()
        self._flowing.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                try:
                    pair = near, socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._pairs.append(pair)
                if self._refusing:
                    self._end(pair)
                    continue
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._carry, args=(pair, *ends), daemon=True).start()

    def _carry(self, pair, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                self._flowing.wait()
                if sink not in self._deaf:
                    sink.sendall(data)
        if sink not in self._deaf:
            self._end(pair)

    def _end(self, pair):
        with suppress(ValueError):
            self._pairs.remove(pair)
        for end in pair:
            with suppress(OSError), end:
                end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                end.shutdown(socket.SHUT_RDWR)
