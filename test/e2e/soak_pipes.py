"""The soak's capture ports, which replay frames in a loop and write into pipes that are counted."""

import os
import struct
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

from captures import PCAP_HEADER, RECORD, write_pcap
from frames import udp_frame


def count_frames(pipe):
    """How often each frame came out of a port. They all have the same length."""
    counts, stride = Counter(), RECORD.size + len(udp_frame())
    record = struct.Struct(f"{RECORD.size}x{len(udp_frame())}s")
    with open(pipe, "rb") as file:
        file.read(len(PCAP_HEADER))
        while data := file.read(stride * 4096):
            counts.update(record.iter_unpack(data))
    return {frame: count for (frame,), count in counts.items()}


class Pipes(ExitStack):
    """`inputs` has the frames that some of the ports receive."""

    def __init__(self, folder, ports, inputs):
        super().__init__()
        folder.mkdir()
        readers = self.enter_context(ProcessPoolExecutor(len(ports)))
        self.devices, self.jobs = [], {}
        for port in ports:
            os.mkfifo(pipe := folder / f"out{port}")
            self.jobs[port] = readers.submit(count_frames, pipe)
            self.callback(self.release, pipe)
            self.devices.append(f"net_pcap{port},tx_pcap={pipe}")
            if port in inputs:
                capture = write_pcap(folder / f"in{port}", inputs[port])
                self.devices[-1] += f",infinite_rx=1,rx_pcap={capture}"

    @staticmethod
    def release(pipe):
        """Frees a reader whose pipe was never opened."""
        os.close(os.open(pipe, os.O_RDWR))

    def counts(self):
        """Each port's frames, once the forwarder has stopped."""
        return {port: job.result() for port, job in self.jobs.items()}
