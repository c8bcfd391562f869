"""The limit on a VTU file's unpacked size, which meshio would find out only by unpacking it."""

import base64
import lzma
import math
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from . import text

_UNPACKERS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
_CHUNK = 1 << 20  # bytes that are unpacked at a time


def check_unpacked_size(path: Path) -> None:
    """The sizes that a file states may be false, so its blocks are unpacked and thrown away."""
    total = 0
    for size in _sizes(path.read_bytes()):
        if (total := total + size) > text.MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {text.MAX_BYTES / 1e6:g} MB.")


def _sizes(content: bytes) -> Iterator[int]:
    root, raw = _parse(content)
    count = np.dtype(root.get("header_type", "UInt32").lower())
    count = count.newbyteorder(">" if root.get("byte_order") == "BigEndian" else "<")
    appended = (root.findtext("AppendedData") or "").strip()[1:].encode()
    for array in root.iter("DataArray"):
        if array.get("format") == "appended":
            data = memoryview(raw or appended)[int(array.attrib["offset"]) :]
        elif array.get("format") == "binary":
            data = memoryview("".join((array.text or "").split()).encode())
        else:
            continue
        take = _plain if raw and array.get("format") == "appended" else _decoded
        first = int(np.frombuffer(take(data, count.itemsize)[0], count)[0])
        if "compressor" not in root.attrib:
            yield min(first, len(data))  # several arrays may share these bytes
            continue
        header, data = take(data, (3 + first) * count.itemsize)
        sizes = np.frombuffer(header, count)[3:].tolist()
        blocks, start = take(data, sum(sizes))[0], 0
        for size in sizes:
            yield from _unpacked(blocks[start : start + size], root.attrib["compressor"])
            start += size


def _parse(content: bytes) -> tuple[ElementTree.Element, bytes]:
    """The XML, and the raw bytes that are appended within it, if any."""
    try:
        return ElementTree.fromstring(content), b""
    except ElementTree.ParseError:
        if not (tag := re.search(rb"<AppendedData[^>]+>", content)):
            raise
        end = content.find(b"</AppendedData>")
        raw = content[tag.end() : end].partition(b"_")[2]
        return ElementTree.fromstring(content[: tag.end()] + content[end:]), raw


def _plain(data: memoryview, size: int) -> tuple[bytes, memoryview]:
    """The first `size` bytes, and the rest."""
    return bytes(data[:size]), data[size:]


def _decoded(data: memoryview, size: int) -> tuple[bytes, memoryview]:
    """The same for base 64, in which three bytes take four letters."""
    end = 4 * math.ceil(size / 3)
    return base64.b64decode(data[:end])[:size], data[end:]


def _unpacked(block: bytes, compressor: str) -> Iterator[int]:
    while block:  # LZMA allows several streams in a row
        unpacker = _UNPACKERS[compressor]()
        while not unpacker.eof:
            if not (size := len(unpacker.decompress(block, _CHUNK))) and not unpacker.eof:
                raise ValueError("a compressed block is cut short.")
            yield size
            block = getattr(unpacker, "unconsumed_tail", b"")
        block = unpacker.unused_data
