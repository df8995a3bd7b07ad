"""The options of everything that reads files."""

from collections.abc import Sequence
from typing import TypedDict

from coverdex._types import Format, StrPath, refuse_unknown


class FileOptions(TypedDict, total=False):
    """Which files are read, and how. Each is the command's option of the same name.

    Where the command takes an option several times, it is one string here or a list of them.
    """

    format: Format
    field: str | Sequence[str] | None
    id_field: str | None
    separator_token: int | None
    encoding: str | None
    skip_bad: bool
    unpack: bool
    include: str | Sequence[str] | None
    exclude: str | Sequence[str] | None
    gitignore: bool
    follow_links: bool
    files_from: StrPath | None


def checked(options: FileOptions) -> dict[str, object]:
    """Refuse an option that does not exist, and fill in the format."""
    refuse_unknown(options, FileOptions)
    return {"format": "auto", **options}
