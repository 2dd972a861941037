# SPDX-License-Identifier: GPL-3.0-or-later
"""The recording blocks in whole flowgraphs."""

import json

import numpy as np
import pytest
import yaml
from companion import grcc, python
from gnuradio import blocks, gr, mccdma


def test_blocks_in_companion(tmp_path):
    """Raw integers, to SigMF, to an archive at half the rate."""
    def run(name, source, sink):
        states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
        rows = [("source", *source), ("sink", "mccdma_sigmf_sink", sink),
                ("profile", "variable_mccdma_fde_profile", {})]
        options = {"id": name, "generate_options": "no_gui", "run_options": "run"}
        (tmp_path / f"{name}.grc").write_text(yaml.safe_dump({
            "options": {"parameters": options, "states": states},
            "blocks": [dict(name=n, id=i, parameters=p, states=states) for n, i, p in rows],
            "connections": [["source", "0", "sink", "0"]], "metadata": {"file_format": 1}}))
        assert python(grcc(tmp_path / f"{name}.grc", tmp_path)) == ""

    raw, pair, archive = (str(tmp_path / name) for name in ("it's raw", "pair", "half.sigmf"))
    np.full(4000, 64, "i1").tofile(raw)
    run("first", ("mccdma_recording_source", {"path": raw, "format": "'cs8'"}),
        {"path": pair, "sample_rate": "2e6", "settings": "profile", "datatype": "ci16_le"})
    assert (np.fromfile(pair + ".sigmf-data", "<i2") == np.full(4000, 2**14)).all()
    run("second", ("mccdma_sigmf_source", {"path": pair, "sample_rate": "1e6"}), {"path": archive})
    assert mccdma.sigmf_source(archive).sample_rate == 1e6


def test_sink_that_nobody_holds(tmp_path):
    python("-c", """if True:
        import gc, sys
        from gnuradio import blocks, gr, mccdma
        graph = gr.top_block()
        graph.connect(blocks.vector_source_c([1j] * 9), mccdma.sigmf_sink(sys.argv[1]))
        gc.collect()
        graph.run()""", tmp_path / "a")
    assert (np.fromfile(tmp_path / "a.sigmf-data", "<c8") == [1j] * 9).all()


@pytest.mark.parametrize("sps", [2, 5])
def test_gap_costs_only_the_broken_burst(tmp_path, sps):
    (tmp_path / "in").write_bytes(bytes(5000))
    graph = gr.top_block()
    graph.connect(mccdma.file_packet_source(tmp_path / "in"),
                  mccdma.transmitter(mccdma.settings("fde", {"sps": sps}), "tagged"),
                  mccdma.sigmf_sink(tmp_path / "a", sample_rate=sps * 1e6))
    graph.run()
    data, meta = tmp_path / "a.sigmf-data", tmp_path / "a.sigmf-meta"
    described = json.loads(meta.read_text())
    cut = described["annotations"][2]["core:sample_start"] + 1000 * sps
    np.delete(np.fromfile(data, "<c8"), np.arange(cut, cut + 2000 * sps)).tofile(data)
    described["captures"] = [{"core:sample_start": start, "core:global_index": index}
                             for start, index in [(0, 0), (1001, 1001), (cut, cut + 2000 * sps)]]
    meta.write_text(json.dumps(described))

    graph, receiver = gr.top_block(), mccdma.receiver(mccdma.settings())
    graph.connect(mccdma.sigmf_source(tmp_path / "a", sample_rate=2e6), receiver,
                  blocks.null_sink(1))
    graph.run()
    stats = receiver.stats()
    assert (stats["packets_ok"], stats["overflows"]) == (4, 1)
    assert stats["lost_samples"] == pytest.approx(4000, abs=2)
