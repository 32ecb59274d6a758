"""Power cuts under a real ext4, during loads and compactions.

ext4 flushes more than it is asked to. test/e2e/test_state_syncs.py has a disk that does not.
"""

import csv
import io
import json
import tempfile
from collections import Counter
from pathlib import Path

from disk import Disk
from harness import run, succeeded

RULES, GROUPS = 4000, 2
EAL = "-l 0-1 --no-huge -m 128 --no-pci --vdev net_null0,no-rx=1"
OPTIONS = "--capacity 16k --idle-sleep 100000 --state /mnt/lib/state"

# Writes the file of change $1, which rewrites one group of rules and leaves its number in each.
CHANGE = f"""change() {{
    echo proto,src,sport,dst,dport,port,idle_timeout
    printf "udp,10.0.0.$(($1 % {GROUPS})),%d,10.0.1.1,9,0,$((1000 + $1))\\n" {{1..{RULES}}}
}}"""


def rules_after(changes):
    return {(f"10.0.0.{n % GROUPS}", 1000 + n): RULES
            for n in range(max(changes - GROUPS, 0), changes)}


def rules_in(fwd):
    rows = csv.DictReader(io.StringIO(fwd.ctl("list --format csv")))
    return dict(Counter((row["src"], int(row["idle_timeout"])) for row in rows))


def test_no_acknowledged_change_is_lost(boot):
    with tempfile.TemporaryDirectory(prefix="emoma-") as name:
        succeeded(run("/sbin/mkfs.ext4", "-q", "-E", "lazy_itable_init=0", f"{name}/ext4", "32M"))
        disk = Disk(f"{name}/nbd", Path(f"{name}/ext4").read_bytes())
        machine = boot(driver=None, extra=disk.options)
    machine.run(f"modprobe -a virtio_blk crc32c ext4; {CHANGE}")

    acknowledged, compactions = 0, 0
    for flush in (1, 9, 16, 17, 18, 19, 20, 21, 22, 23, None):
        machine.run("blockdev --flushbufs /dev/vda; mount -t ext4 /dev/vda /mnt")
        with machine.forwarder(EAL, OPTIONS, []) as fwd:
            found = rules_in(fwd)
            assert found in (rules_after(acknowledged), rules_after(acknowledged + 1))
            acknowledged += found != rules_after(acknowledged)
            if flush is None:
                break
            disk.cut_during_flush(flush)
            while True:
                machine.run(f"change {acknowledged} >/run/change.csv")
                fwd.ctl("load /run/change.csv")
                if disk.after_cut is not None:
                    break
                acknowledged += 1
            compactions += json.loads(fwd.ctl("--json stats"))["state"]["compactions"]
        machine.run("umount /mnt")
        disk.restore()
    assert acknowledged > 20 and compactions > 2
