import platform
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.register_assert_rewrite("machine", "traffic")

from image import make_image  # noqa: E402
from machine import Machine  # noqa: E402


@pytest.fixture(scope="session")
def new_machine():
    """Gives a function that boots a machine, which lasts until it is closed."""
    if platform.machine() != "x86_64" or not all(map(shutil.which, ("qemu-system-x86_64",
                                                                    "apt-get"))):
        pytest.skip("NEEDS QEMU AND DEBIAN'S KERNEL, on an x86-64 machine")
    with tempfile.TemporaryDirectory(prefix="emoma-vm-") as top:
        image = make_image(Path(top))

        def boot(*arguments, **keywords):
            machine = Machine()
            try:
                return machine.boot(image, Path(tempfile.mkdtemp(dir=top)), *arguments, **keywords)
            except BaseException:
                machine.close()
                raise

        yield boot


@pytest.fixture
def boot(new_machine):
    """Boots machines that last for one test."""
    with ExitStack() as stack:
        yield lambda *arguments, **keywords: stack.enter_context(
            new_machine(*arguments, **keywords))
