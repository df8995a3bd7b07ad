"""Serving an index over HTTP."""

from pathlib import Path
from typing import Self

from coverdex import _native
from coverdex._index import Index
from coverdex._types import Size, StrPath, to_bytes


class Server:
    """The page and the JSON API of ``coverdex serve``, at ``url``, on threads of their own.

    It serves from its creation until ``close``, or the end of a ``with`` block. Each option is
    the command's of the same name.
    """

    def __init__(
        self,
        index: Index | StrPath,
        *,
        listen: str = "127.0.0.1:8080",
        token: str | None = None,
        public: bool = False,
        memory: Size | None = None,
        threads: int | None = None,
        time_limit: float = 10,
        direct_io: bool = False,
        tmp: StrPath | None = None,
    ) -> None:
        options = {
            "listen": listen,
            "token": token,
            "public": public,
            "memory": None if memory is None else to_bytes(memory),
            "threads": threads,
            "time_limit": time_limit,
            "direct_io": direct_io,
            "tmp": None if tmp is None else Path(tmp).absolute(),
        }
        path = index.path if isinstance(index, Index) else Path(index).absolute()
        self._server = _native.Server(path, options)
        self._is_open = True
        self.url = self._server.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop, once the requests under way have had two seconds to finish."""
        if self._is_open:
            self._is_open = False
            self._server.stop()
            self._server.wait()
