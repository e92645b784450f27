"""How long the Dutch day takes to write and to read as a folder, in seconds of CPU time."""

import sys
from tempfile import TemporaryDirectory
from time import process_time

from scenarios import built_in_day, read_day, write_day

READ_TARGET = 2.0


def main() -> int:
    day, met = built_in_day("netherlands"), True
    for kind in ("csv", "xlsx"):
        with TemporaryDirectory() as folder:
            began = process_time()
            write_day(day, folder, xlsx=kind == "xlsx")
            written = process_time()
            again = read_day(folder)
            reading = process_time() - written
        equal = again == day
        met = met and equal and reading < READ_TARGET
        print(f"{kind:4}  write {written - began:.1f} s  read {reading:.1f} s  equal: {equal}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
