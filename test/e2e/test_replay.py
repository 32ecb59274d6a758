"""A replay that ends with status 0 has read all of its input, and written all of its output."""

import pytest
from scapy.layers.inet import IP, UDP

from captures import read_pcap, write_pcap
from frames import ether, udp_frame
from harness import FWD, ROOT, eal_options, run

pytestmark = pytest.mark.ports

LINK_TYPE, LINUX_COOKED = slice(20, 21), bytes([113])


@pytest.fixture
def capture(folder):
    return write_pcap(folder / "in.pcap", [udp_frame()] * 200)


@pytest.fixture
def replay(start):
    def run_to_its_end(arguments):
        fwd = start("--exit-on-idle", 1, "--miss", 0, "--capacity", "1k", wait=False,
                    ports=[f"net_pcap0,{arguments}"])
        return fwd.wait(), fwd.log

    return run_to_its_end


def check(arguments):
    result = run(FWD, *eal_options([f"net_pcap0,{arguments}"]), "--", "--check")
    return result.returncode, result.stderr


def test_replay_example(folder, start):
    write_pcap(folder / "in.pcap", [udp_frame(dport=9), udp_frame(dport=10)])
    fwd = start("--config", ROOT / "config/replay.json", eal=[], prefix=["env", "-C", folder],
                wait=False)
    assert fwd.wait() == 0, fwd.log
    routed = (ether("02:00:00:00:00:fe") / IP(src="198.18.0.1", dst="198.18.0.2", ttl=63)
              / UDP(sport=7, dport=9) / udp_frame()[42:])
    assert read_pcap(folder / "out1.pcap") == [bytes(routed), udp_frame(dport=10)]


def test_the_example_runs_as_shipped(folder, start):
    fwd = start("--config", ROOT / "config/replay.json", eal=[], prefix=["env", "-C", folder],
                wait=False)
    assert fwd.wait() == 0 and "received 5, forwarded 4, dropped 1 (rule 1)" in fwd.log
    assert [len(read_pcap(folder / f"out{port}.pcap")) for port in (0, 1)] == [1, 3]


def cooked(data):
    data[LINK_TYPE] = LINUX_COOKED


@pytest.mark.parametrize("spoil, message", [
    (cooked, "in.pcap is a capture of type LINUX_SLL"),
    (bytearray.clear, "cannot read the capture"),
    (bytearray.reverse, "in.pcap: unknown file format"),
    (None, "in.pcap: No such file"),
])
def test_what_cannot_be_replayed_is_refused_by_name(folder, capture, replay, spoil, message):
    data = bytearray(capture.read_bytes())
    capture.unlink()
    if spoil:
        spoil(data)
        capture.write_bytes(data)
    for attempt in (check, replay):
        status, log = attempt(f"rx_pcap={capture},tx_pcap={folder}/out.pcap")
        assert status == 1 and message in log
    assert not (folder / "out.pcap").exists()


def test_a_damaged_input_is_replayed_as_far_as_it_goes_and_fails(folder, capture, replay):
    capture.write_bytes(capture.read_bytes()[:-1])
    status, log = replay(f"rx_pcap={capture},tx_pcap={folder}/out.pcap")
    assert status == 1 and "could not read all of its capture" in log
    assert len(read_pcap(folder / "out.pcap")) == 199
    for status, log in (check(f"rx_pcap={capture}"), replay(f"rx_pcap={capture},infinite_rx=1")):
        assert status == 1 and "in.pcap is damaged at frame 200" in log


@pytest.mark.parametrize("frames", [0, 200])
def test_an_output_that_is_not_written_whole_fails(folder, replay, frames):
    capture = write_pcap(folder / "in.pcap", [udp_frame()] * frames)
    status, log = replay(f"rx_pcap={capture},tx_pcap=/dev/full")
    assert status == 1 and "/dev/full was not written whole: No space left" in log


def test_the_input_is_not_written_over(folder, capture, replay):
    status, log = replay(f"rx_pcap={capture},tx_pcap={folder}/./in.pcap")
    assert status == 1 and "both rx_pcap and tx_pcap" in log
    assert len(read_pcap(capture)) == 200


def test_a_capture_from_a_pipe_must_be_ethernet_too(folder, capture, start):
    def through_a_pipe():
        fwd = start("--exit-on-idle", 1, wait=False, ports=["net_pcap0,rx_pcap=/dev/stdin"],
                    prefix=["sh", "-c", f'cat {capture} | "$@"', "sh"])
        return fwd.wait(), fwd.log

    status, log = through_a_pipe()
    assert status == 0 and "received 200" in log
    data = bytearray(capture.read_bytes())
    cooked(data)
    capture.write_bytes(data)
    status, log = through_a_pipe()
    assert status == 1 and "is a capture of type LINUX_SLL" in log


@pytest.mark.parametrize("second, complaint", [
    ("tx_pcap=./in.pcap", "both rx_pcap and tx_pcap"), ("tx_pcap=./out.pcap", "tx_pcap twice"),
    ("tx_pcap=absent/out.pcap", "cannot write absent/out.pcap: No such file")])
def test_an_output_that_would_destroy_a_file_or_has_no_folder_is_refused(folder, second, complaint):
    write_pcap(folder / "in.pcap", [udp_frame()] * 3)
    ports = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap", f"net_pcap1,{second}"]
    for check in ([], ["--check"]):
        result = run(FWD, *eal_options(ports), "--", "--exit-on-idle", "1", *check, cwd=folder)
        assert result.returncode == 1 and complaint in result.stderr
    assert len(read_pcap(folder / "in.pcap")) == 3


def test_a_capture_of_the_starts_of_frames_is_warned_of(folder):
    whole = write_pcap(folder / "in.pcap", [udp_frame()]).read_bytes()
    (folder / "in.pcap").write_bytes(whole[:16] + (96).to_bytes(4, "little") + whole[20:])
    result = run(FWD, *eal_options(["net_pcap0,rx_pcap=in.pcap"]), "--", "--check", cwd=folder)
    assert result.returncode == 0 and "only the first 96 bytes" in result.stderr
