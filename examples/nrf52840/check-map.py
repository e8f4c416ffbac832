#!/usr/bin/env python3
"""Checks that linked programs fit an nRF52840, by the chip's own figures and not by memory.x."""

import struct
import subprocess
import sys

FLASH = range(0, 1024 * 1024)
RAM = range(0x2000_0000, 0x2000_0000 + 256 * 1024)
LEAST_STACK = 16 * 1024
# 16 of the processor's come first.
RADIO_VECTOR = 16 + 1
PT_LOAD = 1


def segments(elf):
    """Each loaded segment: its bytes, where they are stored, and where it lies at run time."""
    (table,) = struct.unpack_from("<I", elf, 28)
    size, count = struct.unpack_from("<HH", elf, 42)
    for index in range(count):
        kind, offset, runs, stored, length, span = struct.unpack_from(
            "<6I", elf, table + index * size
        )
        if kind == PT_LOAD and span > 0:
            yield elf[offset : offset + length], range(stored, stored + length), range(runs, runs + span)


def symbols(path):
    listing = subprocess.check_output(["llvm-nm", "--demangle", "--defined-only", path], text=True)
    lines = (line.split(maxsplit=2) for line in listing.splitlines())
    return {name.split("::h")[0]: int(address, 16) for address, _, name in lines}


def within(part, whole):
    return whole.start <= part.start and part.stop <= whole.stop


def check(path):
    def require(holds, what):
        if not holds:
            sys.exit(f"{path}: {what}")

    with open(path, "rb") as file:
        loaded = list(segments(file.read()))
    names = symbols(path)

    for data, stored, runs in loaded:
        require(not data or within(stored, FLASH), f"bytes at {stored.start:#x} are not in flash")
        require(within(runs, FLASH) or within(runs, RAM), f"{runs.start:#x} is in no memory")

    first = [data for data, stored, _ in loaded if data and stored.start == 0]
    require(first, "there is no vector table at address 0")
    vectors = struct.unpack_from(f"<{RADIO_VECTOR + 1}I", first[0])
    require(vectors[0] == RAM.stop, "the stack does not start at the end of RAM")
    require(vectors[1] == names["Reset"] | 1, "the reset vector is not Reset, in Thumb state")
    require(vectors[RADIO_VECTOR] != names["DefaultHandler"] | 1, "RADIO has no handler")

    # EasyDMA reaches only this RAM.
    require(names["selfslot_nrf52840::chip::DMA"] in RAM, "the DMA memory is not in RAM")

    flash = max(stored.stop for data, stored, _ in loaded if data)
    ram = max(runs.stop for _, _, runs in loaded if runs.start in RAM) - RAM.start
    require(len(RAM) - ram >= LEAST_STACK, "too little RAM is left for the stack")
    print(f"{path}: {flash} bytes of flash, {ram} of static RAM")


for program in sys.argv[1:]:
    check(program)
