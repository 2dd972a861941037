# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_fec_encoder
label: MC-CDMA FEC Encoder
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

inputs:
- {domain: stream, dtype: byte}
outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.fec_encoder('${fec}', '${code_rate}', bits=${bits})

documentation: |-
  Encodes, punctures and interleaves each message. Bits are one to a byte. An incomplete last message is filled with zeros.

  FEC: the K=7 convolutional code or the (13,15) turbo code. Only the first has rate 1/4.

  Tails make a codeword a little longer than the rate says: mccdma.coded_bits(fec, code_rate, bits) gives its length.

file_format: 1
