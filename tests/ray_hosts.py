"""Hosts for a Ray cluster: network, process, mount and name spaces of their own, with no route out.

When a host's first process ends, so does all that runs on it, and its network.
"""

import secrets
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ADDRESSES = {"head": "10.213.0.1", "worker": "10.213.0.2"}
HEAD = f"{ADDRESSES['head']}:6379"
_TOKEN = secrets.token_hex(32)

# Ray finds its own address by the route to a public DNS server. Its switch for "one machine only"
# stops that. `ray start` itself must have the switch off to join a head, so it is told the address.
_RAY = """
import ray._private.ray_constants as constants, ray._private.services as services
import ray.scripts.scripts as scripts
constants.ENABLE_RAY_CLUSTER = True
services.node_ip_address_from_perspective = lambda address=None: {address!r}
scripts.main()
"""
_BOOT = """set -e
hostname {name}
ip link set lo up
mount --bind {home}/hosts /etc/hosts
mount --bind {home}/resolv.conf /etc/resolv.conf
mount -t tmpfs tmpfs /dev/shm
echo up
read -r line
"""


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.1)
    return found


class Host:
    def __init__(self, name, home):
        self.address, self.home = ADDRESSES[name], home
        self.scratch = home / "scratch"
        self.scratch.mkdir(parents=True)
        names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
        (home / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        (home / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        # Without this file Ray asks the clouds' metadata services, even with statistics off.
        (home / "ray_bootstrap_config.yaml").write_text("{}\n")
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin:/sbin:/bin",
            "HOME": str(home),
            "LANG": "C.UTF-8",
            "TMPDIR": str(self.scratch),
            "RAY_TMPDIR": "/dev/shm",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": _TOKEN,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        spaces = ["--net", "--pid", "--uts", "--mount-proc", "--fork", "--kill-child"]
        boot = ["bash", "-c", _BOOT.format(name=name, home=home)]
        # It lives until its input closes, and so never outlives the tests.
        self._holder = subprocess.Popen(
            ["unshare", *spaces, *boot], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self._holder.stdout.readline() == b"up\n"
        (self._first,) = psutil.Process(self._holder.pid).children()
        self._space = _process_space(self._first)

    def start(self, *command, **environment):
        enter = ["nsenter", "-t", str(self._first.pid), "--net", "--pid", "--uts", "--mount"]
        return subprocess.Popen(
            [*enter, *map(str, command)],
            env=self.environment | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def do(self, *command):
        process = self.start(*command)
        output, _ = process.communicate(timeout=200)
        assert process.returncode == 0, output
        return output

    def link(self, other):
        pair = f"wire netns {self._first.pid} type veth peer name wire netns {other._first.pid}"
        subprocess.run(["nsenter", "-t", str(self._first.pid), "--net", "ip", "link", "add",
                        *pair.split()], check=True)  # fmt: skip
        for host in (self, other):
            host.do("ip", "address", "add", f"{host.address}/30", "dev", "wire")
            # The wire goes when either end does, and the other host must keep its address.
            host.do("ip", "address", "add", f"{host.address}/32", "dev", "lo")
            host.do("ip", "link", "set", "wire", "up")
            assert len(host.do("ip", "route").splitlines()) == 1

    def start_ray(self, *role):
        self.do(
            sys.executable, "-c", _RAY.format(address=self.address), "start", *role,
            f"--node-ip-address={self.address}", "--num-cpus=1",
            "--object-store-memory=100000000", "--disable-usage-stats",
        )  # fmt: skip

    def processes(self, word=""):
        """Those on this host whose command holds `word`."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                here = _process_space(process) == self._space
                if here and process.cmdline() and word in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def close(self):
        if self._holder.returncode is None:
            self._holder.communicate(timeout=60)


def _process_space(process):
    return Path(f"/proc/{process.pid}/ns/pid").readlink()
