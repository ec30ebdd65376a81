"""Turns the bytes of a text file into UTF-8, whatever encoding it was saved in.

The encoding is the one that the user names, or else the one that the file's first bytes show. Failing both, the file
is read as UTF-8 if it can be, and otherwise as Windows-1252, which older spreadsheets write.
"""

import codecs
import gzip
import io
import zlib

from popaccounts.reading.formats.limits import check_unpacked, refusal

MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
REMEDY = "Save it as 'CSV UTF-8', or name its encoding with the table setting `encoding`."


def gunzip(content: bytes, file: str) -> bytes:
    """Unpack a gzip file. One that is damaged, or unpacks to more than the limit, is refused under the name `file`."""
    parts, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            while part := packed.read(1 << 24):
                check_unpacked(size := size + len(part), file)
                parts.append(part)
    except (OSError, EOFError, zlib.error):
        raise refusal(file, None, "The gzip file is damaged or cut short.", "Download or pack it again.") from None
    return b"".join(parts)


def to_utf8(content: bytes, file: str, encoding: str | None) -> tuple[bytes, str]:
    """Convert a file's content from `encoding`, which is detected if it is None.

    Returns UTF-8 bytes in which every line break has a newline, and the name of the encoding that was used.
    """
    name = encoding or evident_encoding(content)
    if name is None and content.isascii():
        name = "UTF-8"
    else:
        name = name or _guess(content, file)
        content = _recode(content, name, file).removeprefix(codecs.BOM_UTF8)
    if (position := content.find(b"\0")) >= 0:
        raise refusal(file, content.count(b"\n", 0, position) + 1, "The file is not UTF-8 text.", REMEDY)
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS programs end a file with Ctrl-Z.
    return content.removesuffix(b"\x1a"), name


def evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes typical of UTF-16. None if there is no sign."""
    for mark, name in MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:4096:2], content[1:4096:2]
    for high, low, name in ((odd, even, "UTF-16LE"), (even, odd, "UTF-16BE")):
        if high.count(0) > max(len(high) / 4, 10 * low.count(0)):
            return name
    return None


def _guess(content: bytes, file: str) -> str:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if not content[: error.start].isascii():
            # Read as Windows-1252, the labels above would be garbled.
            line = content.count(b"\n", 0, error.start) + 1
            raise refusal(file, line, "The file starts as UTF-8 text, but this line is not.", REMEDY) from None
        return "Windows-1252"
    return "UTF-8"


def _recode(content: bytes, name: str, file: str) -> bytes:
    try:
        return content.decode(name).encode()
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(name, "replace").count("\n") + 1
        tried = "UTF-8 or Windows-1252" if name == "Windows-1252" else name
        raise refusal(file, line, f"The file is not {tried} text.", REMEDY) from None
    except (LookupError, ValueError):
        remedy = "Set `encoding` to a name like utf-8, windows-1250 or shift_jis."
        raise refusal(file, None, f"'{name}' is not a known encoding.", remedy) from None
