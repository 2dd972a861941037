# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_mc_cdma_modulator
label: MC-CDMA Modulator
category: '[MC-CDMA]/Stages/Multicarrier'
flags: [python]

parameters:
- {id: subcarriers, label: Subcarriers, dtype: int, default: 16, options: [16, 32, 64, 128, 256]}
- {id: prefix, label: Prefix (chips), dtype: int, default: 8}
- id: access
  label: Access
  dtype: string
  default: mfsl
  options: [ufsl, cfsl, mfsl, vsl]
  option_labels: [UFSL, CFSL, MFSL, VSL]
- {id: rates, label: Rates, dtype: int_vector, default: '[16]'}
- {id: chirp, label: Chirp, dtype: bool, default: 'True', hide: part}
- id: user
  label: User
  dtype: int
  default: -1
  hide: ${ 'part' if user == -1 else 'none' }

inputs:
- {domain: stream, dtype: complex}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.mc_cdma_modulator(${subcarriers}, prefix=${prefix}, access=${access}, rates=${rates},
        chirp=${chirp}, user=${user})

documentation: |-
  Symbols in, OFDM chips with their cyclic prefixes out. A frame takes the first user's symbols, then the second's, and so on: join the users with a Stream Mux whose lengths are the Rates.

  Access: how users get different rates. UFSL repeats a slow user's symbols, MFSL gives a fast user more codes, and VSL gives it a shorter code. CFSL takes as many symbols from every user as the highest rate, so that a slow user can send coded ones.

  Rates: each user's symbols a frame. Orthogonal codes are assigned from them.

  Chirp: turns the subcarriers so that a part load has lower peaks. The Demodulator must agree.

  User: -1 sends all users, as in a downlink. Otherwise the input holds only this user's symbols, as in an uplink.

file_format: 1
