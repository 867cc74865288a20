"""A small chamber behind real loopback sockets, and a scripted wire for drivers on their own."""

import socket
import zlib
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from vrc import Bench, Campaign, Plan, acquire, hw
from vrc.hw.transport.link import Link

LOADS = ("open", "short", "50 Ω")
PLAN = Plan.turns(1e9, 2e9, 11, angles=3, positions=[(0, 0), (1, 0)], aut_positions=2, loads=LOADS)
TURN = Plan.turns(1e9, 2e9, 11, angles=4, loads=LOADS[:2])


class Toy(Bench):
    """Not reciprocal, and different in every entry, state and grid: any mix-up shows."""

    def __init__(self, seed=0, noise=0.0):
        self.seed, self.noise, self.rng = seed, noise, np.random.default_rng(0)

    def prepare(self, plan):
        self.plan = plan
        measured = np.ones((plan.ports, plan.ports), bool)
        return Campaign.header(plan.frequency, measured, provenance={"seed": self.seed})

    def move(self, state):
        self.state = replace(state, angle=float(state.angle), repeat=0)

    def sweep(self):
        plan = self.plan
        key = zlib.crc32(repr((self.state, float(plan.start), float(plan.stop))).encode())
        rng = np.random.default_rng([self.seed, key])
        pairs = rng.normal(size=(plan.points, plan.ports, plan.ports, 2)).astype(np.float32)
        pairs += self.noise * self.rng.normal(size=pairs.shape)
        return pairs.view(np.complex64)[..., 0]


def assert_true_to_the_toy(campaign, plan, noise=0.0):
    assert campaign.states == plan.states
    np.testing.assert_array_equal(campaign.frequency, plan.frequency)
    np.testing.assert_allclose(campaign.s, acquire(Toy(), plan).s, rtol=0, atol=8 * noise)


@contextmanager
def serving(folder, plan=PLAN, chamber=None, keys=None, **options):
    """A running emulator, and the path of its bench file with `keys` added by table."""
    with hw.Emulator(chamber or Toy(), plan, **options) as emulator:
        text = emulator.bench_toml()
        for table, lines in (keys or {}).items():
            text = text.replace(f"[{table}]\n", f"[{table}]\n{lines}\n")
        path = folder / "bench.toml"
        path.write_text(text, encoding="utf-8")
        yield emulator, path


class Client:
    """A laboratory's own script: a bare socket."""

    def __init__(self, emulator, device, ending=b"\n"):
        _, host, port, _ = emulator.addresses[device].split("::")
        self.socket = socket.create_connection((host, int(port)), timeout=30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.socket.makefile("rb")
        self.ending = ending

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def write(self, line):
        self.socket.sendall(line.encode("latin-1") + self.ending)

    def ask(self, line):
        self.write(line)
        if self.ending == b"\n":
            return self.file.readline().decode().rstrip("\r\n")
        return b"".join(iter(lambda: self.file.read(1) or self.ending, self.ending)).decode()

    def block(self, line):
        """The header and payload of a block."""
        self.write(line)
        header = self.file.read(2)
        header += self.file.read(int(header[1:]))
        payload = self.file.read(int(header[2:]))
        assert self.file.readline() == b"\n"
        return header, payload


class Script:
    """A wire that expects exactly these commands: "command", or ("command", reply)."""

    def __init__(self, steps):
        self.steps, self.pending = list(steps), b""

    def send(self, line):
        assert self.steps, f"{line!r} was not expected"
        step = self.steps.pop(0)
        command, reply = (step, None) if isinstance(step, str) else step
        assert line == command
        if reply is not None:
            self.pending += (reply.encode() if isinstance(reply, str) else reply) + b"\n"

    def line(self, longest, seconds):
        self.seconds = seconds
        return self.exactly(self.pending.find(b"\n") + 1 or longest, seconds)

    def exactly(self, count, seconds):
        if count > len(self.pending):
            raise TimeoutError("no whole reply")
        data, self.pending = self.pending[:count], self.pending[count:]
        return data

    def close(self):
        self.unread, self.pending = self.pending, b""


@contextmanager
def scripted(driver, steps, address="GPIB0::1::INSTR", **keys):
    """A driver on a script, all of which must be used and read."""
    script = Script(steps)
    options = driver.table.from_dict({"address": address, **keys})
    yield driver(options, Link(address, lambda: script, options.timeout))
    assert (script.steps, script.pending) == ([], b"")


def block(values, digits=0):
    payload = np.ascontiguousarray(values).view(float).astype("<f8").tobytes()
    length = str(len(payload)).zfill(digits)
    return f"#{len(length)}{length}".encode() + payload


NOISE = 1e-4


def noisy():
    """As on a real analyser, no two sweeps are the same."""
    return Toy(noise=NOISE)


def codes(notices):
    return [notice.code for notice in notices]
