# SPDX-License-Identifier: GPL-3.0-or-later
"""The 3GPP delay profiles, measured through the block and used by the simulations."""

import numpy as np
import pytest
from gnuradio import blocks, gr, mccdma

EVA = {"delay_profile": "eva", "chip_rate": 3.84e6}


def responses(draws, length, **keys):
    """To an impulse in each draw."""
    impulses = np.zeros((draws, length), np.complex64)
    impulses[:, 0] = 1
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(impulses.ravel()),
                  mccdma.fading_channel(sps=2, redraw=length, **keys), sink)
    graph.run()
    return np.reshape(sink.data(), (draws, length))


@pytest.mark.parametrize("name, spread_ns", [("epa", 43), ("eva", 357), ("etu", 991),
                                             ("tdl-a", 300), ("tdl-b", 300), ("tdl-c", 300)])
def test_the_block_fades_with_the_stated_delay_spread(name, spread_ns):
    chip_rate = 4e9 / spread_ns  # so the spread is 8 samples
    power = abs(responses(1500, 128, delay_profile=name, chip_rate=chip_rate, tdl_spread=300)) ** 2
    mean = power.mean(0)
    assert np.sqrt(np.cov(np.arange(128), aweights=mean, ddof=0)) == pytest.approx(8, rel=0.04)
    assert mean.sum() == pytest.approx(1, abs=0.12)  # the interpolator drops the band's edges
    assert power[:, mean.argmax()].std() == pytest.approx(mean.max(), rel=0.12)  # as Rayleigh's


@pytest.mark.parametrize("scheme", ["fde", "mdmc", "mc-cdma", "mimo-sic", "code-select"])
def test_a_profile_takes_the_place_of_each_papers_paths(scheme):
    plain = {"paths": 9, "decay": 0, "spacing": 1, "delays": "whole", "rms_delay": "none",
             "bands": "auto"}
    taps = ",".join(f"{ns * 3.84e-3:.6f}:{db}" for ns, db in zip(
        [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]))
    named, spelt = (mccdma.ber(scheme, [0], keys, draws=16, theory=False, workers=1)
                    for keys in (EVA, {**plain, "taps": taps}))
    assert named.errors[0] == spelt.errors[0] > 0


def test_packets_fade_in_a_profile():
    white, faded = (mccdma.per("fde", [8, 40], keys, draws=48, workers=1) for keys in ({}, EVA))
    assert white.errors[0] == 0 < faded.errors[0] and faded.errors[1] == 0


@pytest.mark.parametrize("keys, words", [
    ({"delay_profile": "etu"}, "delay_profile=etu needs chip_rate"),
    ({**EVA, "taps": "0:0"}, "taps must be none"),
    ({**EVA, "chip_rate": 2e8}, "chip_rate"), ({**EVA, "tdl_spread": 0}, "tdl_spread")])
def test_refusals(keys, words):
    with pytest.raises(ValueError, match=words):
        mccdma.fading_channel(**keys)
