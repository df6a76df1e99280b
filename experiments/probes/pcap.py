"""This module saves captured probes, in one pcap file per interface, and the control channel."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from scapy.data import DLT_EN10MB
from scapy.utils import RawPcapWriter

from ..analysis.records import Frame


def append_frames(folder: Path, frames: Iterable[Frame]) -> None:
    """Append each frame to its interface's file in the folder, in the order of time."""
    by_interface = defaultdict(list)
    for frame in sorted(frames):
        by_interface[frame.interface].append(frame)
    folder.mkdir(exist_ok=True)
    for interface, captured in by_interface.items():
        path = str(folder / f"{'control' if interface == 'lo' else interface}.pcap")
        with RawPcapWriter(
            path, linktype=DLT_EN10MB, append=True, nano=True, snaplen=2**17
        ) as writer:
            writer.write_header(None)
            for frame in captured:
                seconds, nanoseconds = divmod(frame.time_ns, 10**9)
                writer.write_packet(frame.data, sec=seconds, usec=nanoseconds)
