# SPDX-License-Identifier: GPL-3.0-or-later
"""Full disks, outputs that cannot be written, closed streams and kills."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from waiting import PATIENCE

OLD = ("out", "rec.sigmf-data", "rec.sigmf-meta", "a.sigmf", "c.csv", "p.svg")
BER = "ber fde --at 0 --draws 2 --threads 1"


@pytest.fixture(autouse=True)
def state(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def namespaces():
    probe = "unshare -rm mount -t tmpfs none /mnt"
    if subprocess.run(probe, shell=True, capture_output=True).returncode:
        pytest.skip("needs user namespaces")


def contents(folder="."):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def shell(line, *prefix):
    result = subprocess.run([*prefix, "sh", "-c", line], capture_output=True, timeout=PATIENCE,
                            stdin=subprocess.DEVNULL)
    assert b"Traceback" not in result.stderr
    return result


def on_small_disk(line, free):
    """Runs `line` on a disk with the files OLD and `free` bytes. `after` is a copy of the disk."""
    os.mkdir("disk")
    return shell(f"""set -e; mount -t tmpfs -o size=4m none disk; cd disk
        for name in {' '.join(OLD)}; do echo old > $name; done
        head -c {free} /dev/zero > spare; cat /dev/zero > filler 2> /dev/null || rm spare
        set +e; {line}; status=$?
        rm filler; cp -r . ../after; exit $status""", "unshare", "-rm")


@pytest.mark.parametrize("line, cause", [
    ("rx ../rec -o out", "out: the file has 9001 bytes, and the disk has room for 0"),
    ("loopback ../in -o out", "out: the file has 9001 bytes"),
    ("tx ../in -o rec", "rec.sigmf-data: No space"),
    ("tx ../in -o a.sigmf", "a.sigmf: No space"),
    (f"{BER} --csv c.csv", "c.csv: No space"),
    (f"{BER} --checkpoint k.json", "k.json: No space"),
])
def test_full_disk_keeps_the_older_files(recorded, namespaces, line, cause):
    result = on_small_disk(f"mccdma {line}", 0)
    [message] = result.stderr.decode().splitlines()
    assert result.returncode == 2 and cause in message
    assert contents("after") == dict.fromkeys(OLD, b"old\n")


def test_room_for_the_samples_but_not_their_metadata(recorded, namespaces):
    result = on_small_disk("mccdma tx ../in -o rec", os.path.getsize("rec.sigmf-data"))
    assert result.returncode == 2 and b"rec.sigmf-meta: No space" in result.stderr
    assert contents("after") == dict.fromkeys(OLD, b"old\n")


def test_sink_on_a_disk_that_fills_keeps_what_fitted(command, namespaces):
    Path("record.py").write_text("""if True:
        from gnuradio import blocks, gr, mccdma
        graph, sink = gr.top_block(), mccdma.sigmf_sink("rec", sample_rate=5e5)
        graph.connect(blocks.vector_source_c([1j] * 1000, True), sink)
        graph.run()
        print("fault:", sink.error)""")
    result = on_small_disk(f"{sys.executable} ../record.py", 2 << 20)
    assert b"fault: [Errno 28] No space left on device: 'rec.sigmf-data'" in result.stdout
    after = contents("after")
    assert set(after) == set(OLD) and len(after["rec.sigmf-data"]) > 2_000_000
    assert json.loads(after["rec.sigmf-meta"])["global"]["core:sample_rate"] == 5e5


@pytest.mark.parametrize("line", ["rx rec -o out", "tx in -o rec", f"{BER} --csv out"])
def test_protected_file_is_not_replaced(recorded, namespaces, line):
    Path("out").write_text("old")
    for name in ("out", "rec.sigmf-meta"):
        os.chmod(name, 0o444)
    before = contents()
    result = shell(f"mccdma {line}", "unshare", "-U")  # where root has no privileges
    [message] = result.stderr.splitlines()
    assert result.returncode == 2 and b"Permission denied" in message
    assert contents() == before


def test_new_recording_keeps_links_and_modes(command, recorded):
    os.rename("rec.sigmf-data", "real")
    os.symlink("real", "rec.sigmf-data")
    for name in ("real", "rec.sigmf-meta"):
        os.chmod(name, 0o600)
    before = contents()
    command("tx", "in", "-o", "rec", "--set", "sps=3")
    assert set(contents()) == set(before) and os.path.islink("rec.sigmf-data")
    assert os.path.getsize("real") > len(before["real"])
    assert {os.stat(name).st_mode & 0o777 for name in ("real", "rec.sigmf-meta")} == {0o600}


def test_open_files_are_appended_to_and_pipes_stay_pipes(recorded):
    Path("log").write_bytes(b"old\n")
    os.mkfifo("pipe")
    assert shell(f"""set -e; mccdma rx rec -o /dev/fd/3 3>> log
        mccdma {BER} --csv /dev/stderr 2>> log
        cat pipe > copy & mccdma tx in -o pipe; wait""").returncode == 0
    assert Path("log").read_bytes().startswith(b"old\n" + recorded + b"x,ber,")
    assert Path("pipe").is_fifo() and contents()["copy"] == contents()["rec.sigmf-data"]


@pytest.mark.parametrize("line, status, message", [
    ("rx rec -o out 2>&-", 0, b""),
    ("rx absent 2> /dev/full", 2, b""),
    ("rx rec --json > /dev/full", 2, b"cannot write standard output: No space left on device"),
    ("tx in -o - >&-", 2, b"standard output: Bad file descriptor"),
])
def test_standard_streams_that_fail(recorded, line, status, message):
    result = shell(f"mccdma {line}")
    assert (result.returncode, result.stderr.strip().removeprefix(b"mccdma: ")) == (status, message)


@pytest.mark.parametrize("line", ["tx in -o -", "rx rec -o -"])
def test_closed_pipe(command, recorded, line):
    process = command.start(*shlex.split(line))
    process.stdout.close()
    [message] = process.stderr.read().splitlines()
    assert process.wait(PATIENCE) == 2 and b"standard output: Broken pipe" in message


def test_one_signal_ends_a_writer_whose_pipe_is_not_read(command, recorded):
    hurried = ("import sys; from gnuradio.mccdma import cli; import gnuradio.mccdma.cli.flowgraph;"
               "cli.flowgraph.CLOSING_SECONDS = 0.2; sys.exit(cli.main())")
    with subprocess.Popen([sys.executable, "-c", hurried, "tx", "in", "-o", "-"], bufsize=0,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            tasks = Path(f"/proc/{process.pid}/task")
            process.stdout.read(1)
            command.wait_for(lambda: all(stat.read_text().rpartition(") ")[2][0] == "S"
                                         for stat in tasks.glob("*/stat")))
            process.terminate()
            assert process.wait(PATIENCE) == -signal.SIGTERM
            assert b"not taking data" in process.stderr.read()
        finally:
            process.kill()


@pytest.mark.parametrize("number, status", [(signal.SIGTERM, 1), (signal.SIGKILL, -9)])
def test_killed_tx_keeps_the_older_recording(command, recorded, number, status):
    before = contents()
    process = command.start("tx", "in", "-o", "rec", "--repeat", "1000")
    try:
        command.wait_for(lambda: command.written(process) > 10**6)
    finally:
        process.send_signal(number)
    assert process.wait(PATIENCE) == status
    assert before.items() <= contents().items()
    command("tx", "in", "-o", "rec")
    assert contents() == before


def test_killed_rx_leaves_only_a_partial_file_that_the_next_run_replaces(command, recorded):
    Path("out").write_text("old")
    before = contents()
    process = command.start("rx", "-", "--format", "cf32", "-o", "out")
    try:
        process.stdin.write(before["rec.sigmf-data"][:len(before["rec.sigmf-data"]) // 16 * 8])
        command.wait_for(Path("out.partial").exists)
    finally:
        process.kill()
    process.wait()
    assert Path("out").read_text() == "old"
    command("rx", "rec", "-o", "out")
    assert contents() == before | {"out": recorded}


def test_interrupted_sweep_does_not_replace_a_whole_result(command):
    Path("c.csv").write_text("old")
    process = command.start(*"ber fde --at 30 --draws 1e9 --threads 1 --csv c.csv".split(),
                            "--checkpoint", "k.json")
    try:
        command.wait_for(Path("k.json").exists)
    finally:
        process.terminate()
    assert b"so far is in c.csv.partial" in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1 and Path("c.csv").read_text() == "old"
    assert Path("c.csv.partial").read_text().startswith("x,ber,")
    command(*BER.split(), "--csv", "c.csv")
    assert sorted(os.listdir()) == ["c.csv", "k.json"]


@pytest.mark.parametrize("address, cause", [("tls://127.0.0.1:1", "needs certificates"),
                                            ("tcp://127.0.0.1:0", "tcp://HOST:8786")])
def test_scheduler_address_that_cannot_work(address, cause):
    pytest.importorskip("distributed")
    from gnuradio import mccdma
    with pytest.raises(ValueError, match=cause):
        mccdma.ber("fde", 4, scheduler=address)
