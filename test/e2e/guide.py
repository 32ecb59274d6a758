"""Runs the shell examples of a guide in the manual, as they are written."""

import os
import re
import subprocess
from contextlib import contextmanager

from harness import CTL, FWD, PATIENCE, ROOT, run, wait_for


def examples(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


class Box:
    """A root shell in the forwarder's namespace, with its files in the test's folder."""

    def __init__(self, network, folder, site=None):
        """A URL that starts with `site` leads to the namespace's loopback instead."""
        self.prefix, self.folder, self.site = network.switch.prefix, folder, site
        self.environment = {name: value for name, value in os.environ.items()
                            if not name.lower().endswith("_proxy")}
        self.environment.update(PATH=f"{FWD.parent}:{CTL.parent}:{os.environ['PATH']}",
                                RUNTIME_DIRECTORY=str(folder))
        (folder / "run").mkdir()

    def command(self, script):
        script = re.sub(r" /(etc|var/lib)/", rf" {self.folder}/", script)
        if self.site:
            script = script.replace(self.site, "http://127.0.0.1")
        return [*self.prefix, "unshare", "--mount", "bash", "-ec",
                f"mount --bind {self.folder}/run /run\n{script}"]

    def run(self, script):
        return run(*self.command(script), cwd=self.folder, env=self.environment)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @contextmanager
    def forwarding(self, script, links):
        """Runs a script that starts the forwarder in the background, and waits for its links."""
        with open(self.folder / "log", "w") as log, subprocess.Popen(
                self.command(script + "echo; read; kill $!; wait $!"), cwd=self.folder,
                env=self.environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                stderr=log) as shell:
            try:
                assert shell.stdout.readline()
                wait_for(lambda: self.run("emomactl --json stats").stdout.count('"link_up":true')
                         == links, "the links")
                yield
            finally:
                shell.communicate(b"\n", PATIENCE)
                print(self.log)
        assert shell.returncode == 0
