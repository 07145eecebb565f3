"""`python skewed.py FILE PACKAGE ARGS...` runs a command with its wall clock off by the seconds in FILE."""

import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import time_machine

file, package, *arguments = sys.argv[1:]
skew_s = float(Path(file).read_text() or 0)
traveller = time_machine.travel(time.time() + skew_s).start()
time.time()  # The travelling clock starts to tick when it is first read.


def follow(skew_s):
    while True:
        time.sleep(0.05)
        with suppress(ValueError):
            wanted_s = float(Path(file).read_text())
            traveller.shift(wanted_s - skew_s)
            skew_s = wanted_s


threading.Thread(target=follow, args=[skew_s], daemon=True).start()
import_module(f"{package}._cli").main(arguments)
