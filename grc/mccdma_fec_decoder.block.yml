# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_fec_decoder
label: MC-CDMA FEC Decoder
category: '[MC-CDMA]/Stages/Coding'
flags: [python]

parameters:
- id: fec
  label: FEC
  dtype: enum
  default: turbo
  options: [none, conv, turbo]
  option_labels: [None, Convolutional, Turbo]
- id: code_rate
  label: Code Rate
  dtype: enum
  default: 1/2
  options: [1/4, 1/3, 1/2, 2/3, 3/4, 5/6]
  hide: ${ 'all' if fec == 'none' else 'none' }
- {id: bits, label: Message Bits, dtype: int, default: 1024}
- id: iterations
  label: Turbo Iterations
  dtype: int
  default: 8
  hide: ${ 'part' if fec == 'turbo' else 'all' }
- id: decoder
  label: Turbo Decoder
  dtype: enum
  default: max-log
  options: [max-log, log-map]
  option_labels: [Max-log, Log-MAP]
  hide: ${ 'part' if fec == 'turbo' else 'all' }

inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.fec_decoder('${fec}', '${code_rate}', bits=${bits}, iterations=${iterations},
        decoder='${decoder}')

documentation: |-
  Decodes the codewords of an MC-CDMA FEC Encoder with the same parameters, from LLRs of any scale (positive means 0). The input must start at a codeword. Bits come out one to a byte.

  Turbo Iterations: the most that the turbo decoder runs; it stops once its decisions have settled.

  Turbo Decoder: Log-MAP is a little more sensitive and slower. It needs true LLRs, so give the Soft Demapper the true Noise Variance.

file_format: 1
