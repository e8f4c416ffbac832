#!/usr/bin/env python3
"""Shows which of selfslot's functions the flash or a poll's instructions go to.

  profile.py flash [PROBE]    bytes of a probe's code on thumbv7em (default: mac)
  profile.py PHASE [PROFILE]  the worst poll of a phase that footprint.sh lists (default: field)

Inlined code of other crates counts towards the function of ours that uses it. A poll is stepped
through QEMU's debugger, so its total also checks the timer's count.
"""

import json
import os
import re
import socket
import subprocess
import sys
from collections import Counter
from pathlib import Path

HERE = Path(__file__).resolve().parent
M4, M0 = "thumbv7em-none-eabihf", "thumbv6m-none-eabi"
QEMU = "qemu-system-arm -M microbit -icount shift=10 -nodefaults -display none -semihosting".split()
OURS = re.compile(r"/((?:mac|radio-traits|backends/\w+)/src/.*)")
LR, PC = 14, 15


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options)


def build(target, package, name):
    features = ["--features=everything"] if name.startswith("secured") else []
    if features:
        os.environ["SELFSLOT_FIELD_ONLY"] = "1"
    output(HERE / "cargo.sh", target, "build", "--quiet", "-p", package, *features, "--bin", name)
    return HERE / os.environ.get("CARGO_TARGET_DIR", "target") / target / "release" / name


def symbols(image):
    """Yields the start, size, kind and name of each symbol."""
    for line in output("llvm-nm", "--demangle", "--print-size", image).splitlines():
        if match := re.match(r"(\w{8}) (\w{8}) (\w) (.*)", line):
            yield int(match[1], 16) & ~1, int(match[2], 16), match[3], match[4]


def locate(image, addresses):
    """Maps each address to the innermost function of ours, or else to its symbol."""
    lines = output(
        "llvm-symbolizer", "--output-style=JSON", "--functions=short", f"--obj={image}",
        input="\n".join(map(hex, addresses)),
    ).splitlines()
    table = list(symbols(image))
    places = {}
    for address, line in zip(addresses, lines):
        frames = ((OURS.search(f["FileName"]), f["FunctionName"]) for f in json.loads(line)["Symbol"])
        ours = (f"{path[1]} {name.split('<')[0]}" for path, name in frames if path)
        holders = (name for start, size, _, name in table if start <= address < start + size)
        places[address] = next(ours, None) or next(holders, "?")[:100]
    return places


class Debugger:
    """As much of GDB's remote protocol as stepping takes."""

    def __init__(self, connection):
        self.connection = connection

    def ask(self, request):
        self.connection.sendall(f"+${request}#{sum(request.encode()) % 256:02x}".encode())
        received = b""
        while not (reply := re.search(rb"\$(.*)#..", received)):
            received += self.connection.recv(4096) or sys.exit("QEMU ended early")
        return reply[1].decode()

    def register(self, number):
        return int.from_bytes(bytes.fromhex(self.ask("g")[8 * number :][:8]), "little") & ~1

    def run_to(self, *addresses):
        for address in addresses:
            self.ask(f"Z0,{address:x},2")
        self.ask("c")
        for address in addresses:
            self.ask(f"z0,{address:x},2")


def trace(image, call):
    """The addresses of the instructions of one measured poll, outside the radio."""
    table = list(symbols(image))

    def starts(pattern):
        return [start for start, _, _, name in table if re.search(pattern, name)]

    near, far = socket.socketpair()
    link = ["-chardev", f"socket,id=gdb,fd={far.fileno()}", "-gdb", "chardev:gdb", "-S"]
    qemu = subprocess.Popen(
        [*QEMU, *link, "-kernel", image], pass_fds=[far.fileno()], stdout=subprocess.DEVNULL
    )
    far.close()
    try:
        debugger = Debugger(near)
        debugger.run_to(*starts("^main$"))
        debugger.ask(f"M{starts('^TRACED_CALL$')[0]:x},4:{call.to_bytes(4, 'little').hex()}")
        debugger.run_to(*starts("^traced_call_is_next$"))
        debugger.run_to(*starts("poll_once"))
        end, radio, addresses = debugger.register(LR), starts(r"Unmetered\W*::call"), []
        while (address := debugger.register(PC)) != end:
            if address in radio:
                debugger.run_to(debugger.register(LR))
            else:
                addresses.append(address)
                debugger.ask("s")
        return addresses
    finally:
        qemu.kill()
        qemu.wait()


def show(image, weights, unit):
    places, totals = locate(image, list(weights)), Counter()
    for address, weight in weights.items():
        totals[places[address]] += weight
    for place, total in totals.most_common():
        print(f"{total:6} {place}")
    print(f"{totals.total():6} {unit} in all")


def main(subject, variant=None):
    if subject == "flash":
        image = build(M4, "probes", variant or "mac")
        code = (range(start, start + size, 2) for start, size, kind, _ in symbols(image) if kind in "tTW")
        show(image, {address: 2 for span in code for address in span}, "bytes of code")
        return
    image = build(M0, "emulated", "poll-cost")
    rows = [row.split() for row in output(*QEMU, "-kernel", image).splitlines()]
    for row in rows:
        if row[:2] == [variant or "field", subject] and subject not in ("construction", "handle-call"):
            show(image, Counter(trace(image, int(row[4]))), "instructions stepped")
            print(f"{row[2]:>6} counted by the timer, which includes reading it")
            return
    sys.exit(f"no polls in the phase {subject!r} of the profile {variant or 'field'!r}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
