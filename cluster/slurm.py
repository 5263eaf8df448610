"""Batch scripts that run a command on a Slurm allocation, and requeue it until it is done."""

import math
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from islands.cluster.errors import ClusterError

WARNING_SECONDS = 120
"""How long before its time limit a job is told to stop. Slurm may do so a minute sooner."""

_HEAD = """\
# A new token for each start of the job, which exists only in its processes' environment.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \\n')
export RAY_AUTH_TOKEN

# This node is the head, at the address that Slurm knows it by. It picks a port and prints it.
ip=$(scontrol show node "$SLURMD_NODENAME" | sed -n 's/.*NodeAddr=\\([^ ]*\\).*/\\1/p')
exec 3< <(exec "${islands[@]}" node --ip "$ip" --port 0)
head=$!
read -r address <&3 || exit 1
trap 'scancel --quiet --signal=TERM "$SLURM_JOB_ID"; kill "$head"; wait; cat <&3' EXIT

# The others join it. The run waits for them, and goes on if one fails later.
others=$((SLURM_JOB_NUM_NODES - 1))
srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" --whole --cpu-bind=none \\
    --export=ALL --no-kill --kill-on-bad-exit=0 --wait=0 \\
    "${islands[@]}" node --join "$address" >/dev/null &
export ISLANDS_NODES=$SLURM_JOB_NUM_NODES
"""

_SIGNALS = """\
# USR1 warns of the time limit. TERM means that the job was pre-empted or cancelled.
run='' signal=''
trap 'signal=USR1; kill "$run" 2>/dev/null' USR1
trap 'signal=${signal:-TERM}; kill "$run" 2>/dev/null' TERM
"""

_WAIT = """\
run=$!
[[ $signal ]] && kill "$run"
# A signal interrupts `wait`, so wait again while the run saves its work.
while kill -0 "$run" 2>/dev/null; do wait "$run"; done
wait "$run"
status=$?

preempted() { scontrol show job "$SLURM_JOB_ID" | grep -Eq 'PreemptTime=[0-9]|JobState=PREEMPTED'; }
if ((status != 0)) && { [[ $signal == USR1 ]] || preempted; }; then
    echo "Stopped before the end; the job is requeued and will resume." >&2
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
"""


@dataclass(frozen=True)
class Job:
    """What to ask Slurm for, and what to run there.

    Attributes:
        arguments: The words after `islands`, for a command that resumes when it is run again.
        seconds: The time limit of each start; by default the partition's.
        cpus, gpus: On each node. By default the job takes whole nodes.
        options: Further `#SBATCH` options, which override the others.
        setup: Shell lines to run first, as they are.
    """

    name: str
    arguments: Sequence[str]
    nodes: int = 1
    seconds: float | None = None
    partition: str | None = None
    account: str | None = None
    cpus: int | None = None
    gpus: int | None = None
    options: Sequence[str] = ()
    setup: Sequence[str] = ()

    def script(self) -> str:
        """The batch script. On one node it needs no cluster, and opens no port to the network."""
        several = self.nodes > 1
        address = '"$address"' if several else "local"
        run = f'"${{islands[@]}}" {shlex.join(self.arguments)} --address {address} &'
        parts = [
            "\n".join(["#!/bin/bash", *(f"#SBATCH {option}" for option in self._options())]),
            "\n".join(self.setup),
            f"islands=({shlex.quote(sys.executable)} -P -m islands)",
            _SIGNALS,
            _HEAD if several else "",
            f"{run}\n{_WAIT}",
        ]
        return "\n\n".join(part.rstrip("\n") for part in parts if part) + "\n"

    def _options(self) -> list[str]:
        valued = {
            "job-name": self.name,
            "nodes": self.nodes,
            "ntasks-per-node": 1,
            "cpus-per-task": self.cpus,
            "gpus-per-node": self.gpus,
            "time": self.seconds and _clock(self.seconds),
            "partition": self.partition,
            "account": self.account,
            "signal": f"B:USR1@{WARNING_SECONDS}",
            "open-mode": "append",
        }
        return [
            *(f"--{name}={_quote(str(value))}" for name, value in valued.items() if value),
            *([] if self.cpus else ["--exclusive"]),
            "--requeue",
            "--no-kill",
            *map(_option, self.options),
        ]


def _clock(seconds: float) -> str:
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours:02}:{minutes:02}:00"


def _option(text: str) -> str:
    """One option, given as "--mem=8G", "mem=8G", "--mem 8G" or "-C a&b"."""
    match = re.fullmatch(r"(-[A-Za-z]|(?:--)?[a-z][a-z-]+)(?:[= ] *(.+))?", text.strip(), re.DOTALL)
    if not match:
        raise ValueError(f"{text!r} is not an option of sbatch. Write it as in --mem=8G.")
    name, value = match.groups()
    name = name if name.startswith("-") else f"--{name}"
    if value is None:
        return name
    return f"{name}{'=' if name.startswith('--') else ' '}{_quote(value)}"


def _quote(text: str) -> str:
    """Quote for an `#SBATCH` line, where a backslash escapes even inside single quotes."""
    if not text.isprintable():
        raise ValueError(f"{text!r} cannot stand in an #SBATCH line: keep it to one line of text.")
    if re.fullmatch(r"[\w@%+=:,./-]+", text):
        return text
    return '"' + re.sub(r"""(["'\\])""", r"\\\1", text) + '"'


def submit(script: str) -> str:
    """Hand a script to `sbatch`, and return the job's id."""
    try:
        done = subprocess.run(
            ["sbatch", "--parsable"], input=script, capture_output=True, text=True, check=False
        )
    except FileNotFoundError:
        raise ClusterError(
            "There is no sbatch on this machine. Run this on the cluster's login node."
        ) from None
    if done.returncode:
        raise ClusterError(f"Slurm refused the job. {done.stderr.strip()}")
    sys.stderr.write(done.stderr)
    return done.stdout.strip().partition(";")[0]
