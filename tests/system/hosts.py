"""Machines made of namespaces, on a switch of their own with no route out."""

import os
import re
import secrets
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

ISLANDS = [sys.executable, "-m", "islands"]
SUBNET = "10.77.0."


def traced(log):
    """The words that make a command log the addresses that it and its descendants use."""
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    return ["strace", "-f", "-qq", "--seccomp-bpf", "-e", calls, "-s", "0", "-o", str(log)]


def addresses(log, call=r"\w+"):
    """The IP addresses in a trace."""
    found = re.findall(
        rf'^\d+ +{call}\(.*?(?:inet_addr\(|AF_INET6, )"([^"]+)"', log.read_text(), re.M
    )
    return {address.removeprefix("::ffff:") for address in found}


class Host:
    """Its own name, network, mounts and processes. Whatever runs on it ends when it does."""

    def __init__(self, network, name):
        self.network, self.name, self.ip = network, name, None
        kinds = ["--net", "--uts", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
        init = f"hostname {name} && ip link set lo up && echo up && read -r _"
        outer = network.cleanup.enter_context(
            subprocess.Popen(
                ["unshare", *kinds, "bash", "-c", init],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        )
        assert outer.stdout.readline() == b"up\n", "these tests need root, to make namespaces"
        (self.init,) = psutil.Process(outer.pid).children()
        self.hide(network.scratch)

    def start(self, *command, folder="/", env=(), **options):
        enter = ["nsenter", f"--target={self.init.pid}", "--net", "--uts", "--mount", "--pid"]
        return subprocess.Popen(
            [*enter, "env", f"--chdir={folder}", *map(str, command)],
            env=os.environ | self.network.variables | dict(env),
            text=True,
            **options,
        )

    def run(self, *command, status=0, **options):
        """Run a command to its end; returns its standard output and error."""
        process = self.start(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
        output, errors = process.communicate()
        assert process.returncode == status, errors
        return output, errors

    def node(self, *options, prefix=()):
        """Start `islands node` and wait until it is up; returns the cluster's address."""
        process = self.start(*prefix, *ISLANDS, "node", *options, stdout=subprocess.PIPE)
        with process.stdout:
            address = process.stdout.readline().strip()
        assert address, f"the node on {self.name} did not start"
        return address

    def hide(self, folder):
        """Give this host an empty folder of its own in this place."""
        self.run("mount", "-t", "tmpfs", "tmpfs", folder)

    def scratch(self):
        """What is in this host's temporary folder."""
        return Path(f"/proc/{self.init.pid}/root{self.network.scratch}")

    def processes(self):
        """All that runs here, but for the host's first process, each with `words` and `title`."""
        home, found = Path(f"/proc/{self.init.pid}/ns/pid").readlink(), []
        for pid in set(psutil.pids()) - {self.init.pid}:
            with suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                if Path(f"/proc/{pid}/ns/pid").readlink() == home and process.status() != "zombie":
                    process.words, process.title = process.cmdline(), process.name()
                    found.append(process)
        return found

    def titles(self):
        return [process.title for process in self.processes()]

    def crash(self):
        """Kill every process here, with no chance to tidy up. The network stays up."""
        while victims := self.processes():
            for victim in victims:
                with suppress(psutil.Error):
                    victim.kill()

    def pre_empt(self):
        """Send every process here SIGTERM, the newest first, as a scheduler may."""
        for victim in sorted(self.processes(), key=lambda process: -process.create_time()):
            with suppress(psutil.Error):
                victim.terminate()

    def unplug(self):
        self.network.switch.run("ip", "link", "set", self.name, "down")


class Network:
    """Makes hosts. They share a token, and each has its own home and temporary folder."""

    def __init__(self, cleanup: ExitStack):
        self.cleanup, self.hosts = cleanup, []
        self.scratch = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="h", dir="/tmp"))
        self.token = secrets.token_hex(16)
        self.variables = {
            "RAY_AUTH_TOKEN": self.token,
            "TMPDIR": self.scratch,
            "HOME": self.scratch,
        }
        self.switch = Host(self, "switch")
        self.switch.run("ip", "link", "add", "bridge0", "up", "type", "bridge")

    def host(self, name):
        host = Host(self, name)
        self.hosts.append(host)
        host.ip = f"{SUBNET}{len(self.hosts)}"
        # Only the network is entered, so that the host's process id keeps its meaning.
        on_switch = ["nsenter", f"--target={self.switch.init.pid}", "--net", "ip", "link", "add"]
        cable = ["type", "veth", "peer", "name", "eth0", "netns", str(host.init.pid)]
        subprocess.run([*on_switch, "name", name, "up", "master", "bridge0", *cable], check=True)
        host.run("sh", "-c", f"ip address add {host.ip}/24 dev eth0 && ip link set eth0 up")
        return host
