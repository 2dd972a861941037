# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_burst_framer
label: Burst Framer
category: '[MC-CDMA]'
flags: [python]

parameters:
- {id: settings, label: Profile, dtype: raw, default: mccdma.settings('raw')}
- id: input
  label: Input
  dtype: enum
  options: [tagged, stream, pdu]
  option_labels: [Tagged stream, Fixed length, PDUs]
- id: burst_chips
  label: Burst (chips)
  dtype: int
  default: 4096
  hide: ${ 'none' if input == 'stream' else 'all' }
- {id: length_tag, label: Length Tag, dtype: string, default: packet_len, hide: part}
- {id: padding, label: Padding (chips), dtype: int, default: 64}

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.mccdma').mccdma._grc.antennas(locals(), 'tx_antennas') }
  hide: ${ input == 'pdu' }
- domain: message
  id: pdus
  hide: ${ input != 'pdu' }
- {domain: message, id: async_msgs, optional: true}
outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.mccdma').mccdma._grc.antennas(locals(), 'tx_antennas') }

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.burst_framer(${settings}, input='${input}', burst_chips=${burst_chips},
        length_tag=${length_tag}, padding=${padding})
  callbacks:
  - try_update(${settings})
  - set_padding(${padding})

documentation: |-
  Puts chips of your own on air: it adds a preamble, a header and pilots to each burst of 1 to 2^23 chips, and shapes the pulse. A Burst Synchroniser gives the chips back. They are not scaled, so give all antennas together a mean power of 1.

  Profile: the ID of a Raw Profile block, the name raw, or a profile file of that scheme.

  Input: a tagged stream is cut by the first input's "burst" tags, or by Length Tag. A stream of fixed length is cut every Burst chips, and its short tail is sent when it ends. A PDU is a complex vector, with one antenna's chips after another's; PDUs have no back-pressure, and queue up to 256 MiB. The header carries the "sequence" of the tag or the PDU, or else counts up. A burst that cannot be sent is logged and skipped.

  Length Tag: also put on the first sample of every padded burst, with its length in samples. Give a USRP Sink the same TSB tag name, or none: bursts have tx_sob and tx_eob too. Bursts are timed, and async_msgs is used, as by the MC-CDMA Transmitter.

  Padding: zero chips before and after each burst; 0 makes bursts gapless.

file_format: 1
