# SPDX-License-Identifier: GPL-3.0-or-later
# The chains of examples/chains, which generate_chains.py writes and tests/bench/chains.py measures.
#
# snr_db:    per chip, in the loopback.
# variables: Python expressions. Every chain has `unit`, `delay_spread`, `units` and `bits`.
# profile:   further keys of its raw profile.
# send, receive: the stages in order, each a name, a block and its arguments.
# plot:      the stage whose output the constellation shows, and the plot's title.
fde:
  title: FDE
  snr_db: 16
  antennas: 1
  variables:
    codes: 12
    prefix: 16
    delay_spread: prefix
    unit: 256 + prefix
    units: 16
    bits: 2 * codes * 16 * units
  send:
  - [mapper, mapper, {modulation: qpsk}]
  - [spreader, spreader, &codes {spreading_factor: 16, codes: codes}]
  - [prefix_adder, prefix_adder, &block {block: 256, prefix: prefix}]
  receive:
  - [equalizer, fde_equalizer, {<<: *block, criterion: mmse}]
  - [despreader, despreader, *codes]
  - [demapper, demapper, {modulation: qpsk}]
  plot: [despreader, Despread symbols]

mdmc:
  title: MDMC
  snr_db: 12
  antennas: 1
  variables:
    delay_spread: 16
    unit: 128
    units: 32
    bits: 72 * units
  profile: {preamble: 4}
  send:
  - [precoder, mdmc_precoder, {spreading_factor: 128}]
  receive:
  - [rake, rake_combiner, {delay_spread: delay_spread}]
  - [decoder, mdmc_decoder, {spreading_factor: 128, detector: ml}]
  plot: [rake, Chips from the Rake]

mc_cdma:
  title: MC-CDMA
  snr_db: 16
  antennas: 1
  variables:
    codes: 24
    prefix: 16
    delay_spread: prefix
    unit: 32 + prefix
    units: 96
    bits: 2 * codes * units
  send:
  - [mapper, mapper, {modulation: qpsk}]
  - [modulator, mc_cdma_modulator, &carriers {subcarriers: 32, prefix: prefix, rates: '[codes]'}]
  receive:
  - [demodulator, mc_cdma_demodulator, *carriers]
  - [detector, sic_detector, {rows: 32, columns: codes, modulation: qpsk, output: symbols}]
  - [demapper, demapper, {modulation: qpsk}]
  plot: [detector, Detected symbols]

mimo_sic:
  title: MIMO-SIC
  snr_db: 18
  antennas: 2
  variables:
    codes: 16
    guard: 8
    delay_spread: guard
    unit: 32 + guard
    units: 100
    bits: 2 * 2 * codes * units
  send:
  - [mapper, mapper, {modulation: qpsk}]
  - [spreader, mimo_spreader, &period {tx_antennas: 2, spreading_factor: 32, codes: codes,
                                       guard: guard}]
  receive:
  - [detector, two_stage_sic_detector, {<<: *period, rx_antennas: 2, delay_spread: delay_spread,
                                        modulation: qpsk, output: symbols}]
  - [demapper, demapper, {modulation: qpsk}]
  plot: [detector, Detected symbols]

code_select:
  title: Code-select
  snr_db: -4
  antennas: 2
  variables:
    delay_spread: 8
    unit: 31
    units: 256
    bits: 2 * units
  profile: {preamble: 16}
  send:
  - [spreader, code_select_spreader, &choice {tx_antennas: 2, assignment: permutation,
                                              family: gold, spreading_factor: 32}]
  receive:
  - [detector, code_select_detector, {<<: *choice, rx_antennas: 2, delay_spread: delay_spread}]
  plot: [detector, The two LLRs of each period]
