# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_prefix_adder
label: Cyclic Prefix Adder
category: '[MC-CDMA]/Stages/FDE'
flags: [python]

parameters:
- {id: block, label: Block (chips), dtype: int, default: 256}
- {id: prefix, label: Prefix (chips), dtype: int, default: 32}

inputs:
- {domain: stream, dtype: complex}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.prefix_adder(${block}, ${prefix})

documentation: |-
  Cuts the chips into blocks and sends the last Prefix chips of each before it, so that the FDE Equalizer can undo echoes up to that delay. An incomplete last block is filled with zeros.

file_format: 1
