# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_test_source
label: Test Source
category: '[MC-CDMA]/Measuring'
flags: [python]

parameters:
- id: output
  label: Output
  dtype: enum
  options: [bits, packets]
  option_labels: [Bits, Packets]
- {id: bits, label: Bits per Burst, dtype: int, default: 1024}
- {id: seed, label: Seed, dtype: int, default: 0}
- {id: bursts, label: Bursts, dtype: int, default: 0}
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: ${ 'part' if output == 'packets' else 'all' }

outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.test_source(${bits}, seed=${seed}, bursts=${bursts}, output='${output}',
        length_tag=${length_tag})

documentation: |-
  Gives bursts of bits that follow from the seed and each burst's sequence number, so that an Error Counter with the same seed knows them.

  Output: Bits has one bit to a byte and "burst" tags, for a chain of stages. Packets has eight bits to a byte and a length tag, for a Transmitter whose input is tagged bytes.

  Seed: give each user another one.

  Bursts: how many to send before the block ends; 0 for ever.

file_format: 1
