"""The open end of a table: Arrow record batches, appended one by one with checksums.

Each frame is the payload's length and CRC-32, a CRC-32 of those two, and the payload: an Arrow IPC
schema in the first frame and a record batch in each later one. The header's own checksum is what
tells a frame that a crash cut short from one whose length was damaged.
"""

import struct
import zlib
from pathlib import Path

import pyarrow as pa

from islands.store.errors import StoreError

_FIELDS = struct.Struct("<QI")
_HEADER_BYTES = _FIELDS.size + 4


def frame(payload: pa.Buffer) -> bytes:
    fields = _FIELDS.pack(len(payload), zlib.crc32(payload))
    return b"".join([fields, zlib.crc32(fields).to_bytes(4, "little"), payload])


def read_journal(path: Path) -> list[pa.RecordBatch]:
    """The whole batches of a journal. A torn last one is dropped; other damage is an error."""
    # After a power cut a file can end in zeros that were never written.
    data = path.read_bytes()
    written = len(data.rstrip(b"\0"))
    payloads, start = [], 0
    while (body := start + _HEADER_BYTES) <= written:
        fields, check = data[start : body - 4], int.from_bytes(data[body - 4 : body], "little")
        length, checksum = _FIELDS.unpack(fields)
        payload = data[body : body + length]
        sound_header = zlib.crc32(fields) == check
        if not sound_header or len(payload) < length or zlib.crc32(payload) != checksum:
            if sound_header and body + length >= written:
                break
            raise StoreError(f"{path} is damaged at byte {start:,}. Restore it from a copy.")
        payloads.append(pa.py_buffer(payload))
        start = body + length
    if not payloads:
        return []
    schema = pa.ipc.read_schema(payloads[0])
    return [pa.ipc.read_record_batch(payload, schema) for payload in payloads[1:]]
