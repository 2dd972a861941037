# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_power_control
label: Power Control
category: '[MC-CDMA]/Stages/Multicarrier'
flags: [python]

parameters:
- {id: rows, label: Rows, dtype: int, default: 16}
- {id: columns, label: Columns, dtype: int, default: 16}
- id: detector
  label: Detector
  dtype: string
  default: mmse-sic
  options: [mf-sic, zf-sic, mmse-sic]
  option_labels: [MF-SIC, ZF-SIC, MMSE-SIC]
- id: power
  label: Power Rule
  dtype: string
  default: equal-ber
  options: [equal, equal-received, equal-ber, optimal]
  option_labels: [Equal power, Equal received power, Equal BER, Optimal]
- id: constraint
  label: Constraint
  dtype: string
  default: short
  options: [short, long, long-each]
  option_labels: [Short-term, Long-term, 'Long-term, same BER on each channel']
- id: cap
  label: Power Cap
  dtype: real
  default: 10
  hide: ${ 'all' if constraint == 'short' else 'none' }
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16QAM, 64QAM]
  hide: part
- {id: owners, label: Owners, dtype: int_vector, default: '[]', hide: part}
- {id: signatures, label: Signatures, dtype: raw, default: '[]', hide: part}
- {id: noise, label: Noise Variance, dtype: real, default: 0, hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: signatures, optional: true}
outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: powers, optional: true}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.power_control(${rows}, ${columns}, detector=${detector}, power=${power},
        constraint=${constraint}, cap=${cap}, modulation=${modulation}, owners=${owners},
        signatures=${signatures}, noise=${noise})
  callbacks:
  - set_signatures(${signatures}, ${noise})

documentation: |-
  Scales each of a frame's Columns symbols to the power that suits the SIC Detector at the far end. Rows, Columns, Detector and Modulation are that block's. The powers have a mean of 1.

  Power Rule: Equal BER gives every symbol the same error rate. Optimal, for ZF-SIC only, gives every user the same and lowest one, and may leave weak symbols without power. Owners: the user of each column, from 0; [] means one user.

  Constraint: a short-term one holds the mean on every channel. A long-term one holds it over many changes of channel, and lets it rise to Power Cap on one.

  Signatures and Noise Variance: as in the SIC Detector. With [] every power is 1 until a "signatures" message or tag comes, as from an MC-CDMA Demodulator's port. A tag applies from the start of the frame that it is in.

  After each change the output has a "powers" tag, which the SIC Detector follows. The port powers repeats it.

file_format: 1
