"""Debian's kernel, unpacked and not installed, and the first files that it boots with."""

import lzma
import re
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from harness import ROOT, run, succeeded

KERNEL = ROOT / "build-tools/kernel"

# What it takes to reach this machine's files. Other modules are loaded from there.
FIRST_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "overlay", "virtio_console")


def download(folder):
    def attempt():
        name = re.search(r"Depends: (\S+)", run("apt-cache", "depends", "linux-image-amd64").stdout)
        return name and run("apt-get", "download", "-qq", name[1], cwd=folder).returncode == 0

    if not attempt():
        succeeded(run("apt-get", "update", "-qq"))
        assert attempt(), "cannot download Debian's kernel"
    return next(folder.glob("*.deb"))


def unpack_kernel():
    KERNEL.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=KERNEL.parent) as name:
        files = Path(name) / "files"
        succeeded(run("dpkg-deb", "--extract", download(Path(name)), files))
        if not (files / "lib").exists():
            (files / "lib").symlink_to("usr/lib")
        version = next((files / "lib/modules").iterdir()).name
        succeeded(run("/sbin/depmod", "--basedir", files, version))
        with suppress(OSError):  # another test process has been quicker
            files.rename(KERNEL)


def make_image(folder):
    """Returns the kernel's file and the initial RAM disk's."""
    if not KERNEL.exists():
        unpack_kernel()
    modules = next((KERNEL / "lib/modules").iterdir())
    steps = succeeded(run("/sbin/modprobe", "--dirname", KERNEL, "--set-version", modules.name,
                          "--config", "/dev/null", "--show-depends", "--all", *FIRST_MODULES))

    tree = folder / "initrd.d"
    tree.mkdir()
    for place, path in enumerate(dict.fromkeys(re.findall(r"^insmod (\S+)", steps, re.M))):
        data = Path(path).read_bytes()
        (tree / f"{place:02}.ko").write_bytes(
            lzma.decompress(data) if path.endswith("xz") else data)
    (tree / "modules").symlink_to(modules.parent.resolve())
    shutil.copy("/bin/busybox", tree)
    shutil.copy(Path(__file__).with_name("init.sh"), tree / "init")
    (folder / "initrd").write_bytes(subprocess.run(
        "./busybox find . | ./busybox cpio -o -H newc", shell=True, cwd=tree, check=True,
        capture_output=True).stdout)
    return KERNEL / f"boot/vmlinuz-{modules.name}", folder / "initrd"
