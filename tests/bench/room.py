# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether virtual radios keep to real time.

    ./dev python tests/bench/room.py [--radios 3] [--rate 1e6] [--seconds 5] [-- AIR OPTIONS]

Each radio is a process with one antenna, in which gr-uhd's blocks send without a pause and receive
all the others and itself. CPU time is user plus system, of all threads, from when all are
streaming. Real time needs fewer cores than the machine has, and less than one for the room.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

NO_NETWORK = ["unshare", "-rn"]  # UHD searches it whenever it opens a device


def radio(name, rate):
    """Prints its count of received samples for each line of input."""
    from gnuradio import analog, blocks, gr, uhd

    device = f"type=virtual,room=room,name={name}"
    stream = uhd.stream_args("fc32", channels=[0])
    sink, source = uhd.usrp_sink(device, stream, ""), uhd.usrp_source(device, stream)
    for block in (sink, source):
        block.set_samp_rate(rate)
        block.set_center_freq(2.45e9)
    graph = gr.top_block()
    graph.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.25), sink)
    graph.connect(source, blocks.null_sink(gr.sizeof_gr_complex))
    graph.start()
    for _ in sys.stdin:
        print(source.nitems_written(0) / source.get_samp_rate(), flush=True)
    graph.stop()
    graph.wait()


def cpu_seconds(process):
    with open(f"/proc/{process.pid}/stat") as file:
        fields = file.read().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(args):
    def reading():
        for process in radios:
            print(file=process.stdin, flush=True)
        heard = [float(process.stdout.readline()) for process in radios]
        return heard[0], time.monotonic(), cpu_seconds(room), sum(map(cpu_seconds, radios))

    with subprocess.Popen(["mccdma", "air", "room", *args.air], text=True, stderr=subprocess.PIPE,
                          stdout=subprocess.DEVNULL) as room:
        if "ready" not in (line := room.stderr.readline()):
            sys.exit(line)
        radios = [subprocess.Popen(
            [*NO_NETWORK, sys.executable, __file__, "--be", str(number), "--rate", str(args.rate)],
            text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            for number in range(args.radios)]
        try:
            reading()
            before = reading()
            time.sleep(args.seconds)
            return [end - start for start, end in zip(before, reading())]
        finally:
            for process in radios:
                process.communicate()
            room.terminate()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--radios", type=int, default=3)
    parser.add_argument("--rate", type=float, default=1e6)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--be", help=argparse.SUPPRESS)
    parser.add_argument("air", nargs="*", help="options for mccdma air")
    args = parser.parse_args()
    if args.be:
        return radio(args.be, args.rate)
    os.environ["UHD_LOG_CONSOLE_LEVEL"] = "warning"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        heard, wall, room, radios = measure(args)
    print(f"{args.radios} radios at {args.rate / 1e6:g} MS/s ran at {heard / wall:.3f} of real "
          f"time.\nReal time takes {(room + radios) / heard:.2f} cores: {room / heard:.2f} for the "
          f"room and {radios / heard / args.radios:.2f} for each radio.")


if __name__ == "__main__":
    main()
