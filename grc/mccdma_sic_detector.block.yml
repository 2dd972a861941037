# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_sic_detector
label: SIC Detector
category: '[MC-CDMA]/Stages/Multicarrier'
flags: [python]

parameters:
- {id: rows, label: Rows, dtype: int, default: 16}
- {id: columns, label: Columns, dtype: int, default: 16}
- id: detector
  label: Detector
  dtype: string
  default: mmse-sic
  options: [mf, zf, mmse, mf-sic, zf-sic, mmse-sic]
  option_labels: [MF, ZF, MMSE, MF-SIC, ZF-SIC, MMSE-SIC]
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16QAM, 64QAM]
- id: ordering
  label: Ordering
  dtype: string
  default: none
  options: [none, power, sinr]
  option_labels: [Last column first, Strongest first, Best SINR first]
  hide: ${ 'part' if ordering == 'none' else 'none' }
- id: decisions
  label: Decisions
  dtype: string
  default: soft
  options: [soft, hard]
  option_labels: [Soft, Hard]
  hide: part
- id: output
  label: Output
  dtype: enum
  default: llrs
  options: [llrs, symbols, bits]
  option_labels: [LLRs, Symbols, Bits]
  option_attributes:
    dtype: [float, complex, byte]
- {id: signatures, label: Signatures, dtype: raw, default: '[]', hide: part}
- {id: noise, label: Noise Variance, dtype: real, default: 0, hide: part}
- {id: powers, label: Powers, dtype: real_vector, default: '[]', hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: signatures, optional: true}
- {domain: message, id: powers, optional: true}
outputs:
- {domain: stream, dtype: '${ output.dtype }'}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.sic_detector(${rows}, ${columns}, detector=${detector}, modulation=${modulation},
        ordering=${ordering}, decisions=${decisions}, output='${output}',
        signatures=${signatures}, noise=${noise}, powers=${powers})
  callbacks:
  - set_signatures(${signatures}, ${noise})
  - set_powers(${powers})

documentation: |-
  Detects x in y = S diag(sqrt(Powers)) x + noise, for any signature matrix S of Rows by Columns. Each vector y of Rows values gives the LLRs (positive means 0), estimates or bits of Columns symbols.

  Detector: a matched, zero-forcing or MMSE filter, alone or with successive interference cancellation (SIC). Ordering chooses the symbol that SIC takes next; behind Power Control it must be the last column.

  Decisions: SIC cancels a symbol's expected value (Soft) or the nearest point (Hard). Soft is better ahead of a decoder.

  Signatures: S, as a list of rows. With [] the output is 0 until a "signatures" message or tag comes, as from an MC-CDMA Demodulator. Noise Variance: complex, per value of y.

  Powers: one for each column; [] means ones. A "powers" message or tag replaces them, as from Power Control.

  A tag applies from the start of the vector that it is in.

file_format: 1
