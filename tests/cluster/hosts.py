"""Two hosts that exist only inside this process's own namespaces, joined by a virtual cable, with Slurm on both.

The test runs as the first process of a new PID namespace, so the kernel ends all that it started when it ends.
"""

from __future__ import annotations

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

# From the range that is set aside for examples. The namespaces have no way out.
ADDRESSES = {"one": "192.0.2.1", "two": "192.0.2.2"}
CABLE = "cable"

SLURM_CONF = """\
ClusterName=test
SlurmctldHost=one
SlurmUser=root
AuthInfo=socket={local}/munge.socket,cred_expire=5
StateSaveLocation={local}/state
SlurmdSpoolDir={local}/spool
SlurmctldPidFile={local}/slurmctld.pid
SlurmdPidFile={local}/slurmd.pid
TmpFS={local}
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=one,two CPUs=4
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def isolate(module: str) -> None:
    """Start this program again in new namespaces, unless that has been done."""
    if os.getpid() != 1 or os.environ.get("SPECOPT_ISOLATED") != module:
        spaces = ["--net", "--uts", "--ipc", "--mount", "--pid", "--mount-proc", "--fork", "--kill-child"]
        command = ["unshare", *spaces, sys.executable, "-B", "-m", module, *sys.argv[1:]]
        os.execvpe(command[0], command, {**os.environ, "SPECOPT_ISOLATED": module})
    assert not run("ip", "-oneline", "address"), "the network namespace is not a new one"


def run(*command: object) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"{' '.join(words)} gave {done.returncode}:\n{done.stdout}{done.stderr}"
    return done.stdout.strip()


def wait_for(what: str, condition: Callable[[], object], seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.2)


class Hosts:
    """This process is on host one. Both hosts see `folder`, and each has a `local` folder of its own."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.local = folder, folder / "local"
        self.local.mkdir()
        socket.sethostname("one")
        self.replace("/etc/hosts", "127.0.0.1 localhost\n" + "".join(f"{a} {name}\n" for name, a in ADDRESSES.items()))
        self.replace("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files\n")
        self.second = subprocess.Popen(["unshare", "--net", "--uts", "--ipc", "--mount", "sleep", "infinity"]).pid
        wait_for("host two", lambda: Path(f"/proc/{self.second}/comm").read_text() == "sleep\n")
        run(*self.on("two"), "hostname", "two")
        run("ip", "link", "add", CABLE, "type", "veth", "peer", "name", CABLE, "netns", self.second)
        for name, address in ADDRESSES.items():
            for private in (self.local, "/dev/shm"):
                run(*self.on(name), "mount", "-t", "tmpfs", "tmpfs", private)
            run(*self.on(name), "ip", "address", "add", f"{address}/24", "dev", CABLE)
            for link in ("lo", CABLE):
                run(*self.on(name), "ip", "link", "set", link, "up")

    def replace(self, system_file: str, text: str) -> None:
        """In this mount namespace only."""
        ours = self.folder / Path(system_file).name
        ours.write_text(text)
        run("mount", "--bind", ours, system_file)

    def on(self, name: str) -> list[str]:
        """What to put before a command to run it on a host."""
        return [] if name == "one" else ["nsenter", f"--target={self.second}", "--net", "--uts", "--ipc", "--mount"]

    def start(self, name: str, program: str, *arguments: str) -> None:
        with (self.folder / f"{program}-{name}.log").open("w") as log:
            subprocess.Popen([*self.on(name), program, *arguments], stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def packets(self) -> int:
        """How many have come from host two so far."""
        lines = Path("/proc/net/dev").read_text().splitlines()
        return next(int(line.split(":")[1].split()[1]) for line in lines if line.strip().startswith(CABLE))

    def start_slurm(self) -> None:
        configuration, key = self.folder / "slurm.conf", self.folder / "munge.key"
        configuration.write_text(SLURM_CONF.format(local=self.local))
        os.environ["SLURM_CONF"] = str(configuration)
        run("mungekey", "--create", f"--keyfile={key}")
        files = [f"--socket={self.local}/munge.socket", f"--pid-file={self.local}/munge.pid"]
        files += [f"--seed-file={self.local}/munge.seed", f"--key-file={key}"]
        for name in ADDRESSES:
            self.start(name, "munged", "--foreground", "--force", *files)
        sockets = [Path(f"/proc/{pid}/root{self.local}/munge.socket") for pid in (1, self.second)]
        wait_for("munged", lambda: all(path.exists() for path in sockets))
        self.start("one", "slurmctld", "-D")
        for name in ADDRESSES:
            self.start(name, "slurmd", "-D")
        wait_for("both nodes", lambda: run("sinfo", "--noheader", "--format=%D %t") == "2 idle")

    def close(self) -> None:
        run("umount", "--lazy", self.local, "/etc/hosts", "/etc/nsswitch.conf")
