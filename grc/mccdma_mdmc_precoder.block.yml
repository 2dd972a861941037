# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_mdmc_precoder
label: MDMC Precoder
category: '[MC-CDMA]/Stages/MDMC'
flags: [python]

parameters:
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 128, options: [32, 64, 128]}
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1}

inputs:
- {domain: stream, dtype: byte}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: mccdma.mdmc_precoder(${spreading_factor}, scrambling=${scrambling})

documentation: |-
  Puts bits, one to a byte, on 16 code channels on each of I and Q, precoded so that every chip has magnitude 1. An incomplete last frame is filled with zero bits.

  Spreading Factor: the chips of a frame. 32, 64 and 128 carry 36, 54 and 72 bits.

  Scrambling Code: its number; 0 is none. Give the MDMC Decoder the same.

file_format: 1
