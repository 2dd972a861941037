# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_burst_synchronizer
label: Burst Synchroniser
category: '[MC-CDMA]'
flags: [python]

parameters:
- {id: settings, label: Profile, dtype: raw, default: mccdma.settings('raw')}

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.mccdma').mccdma._grc.antennas(locals(), 'rx_antennas') }
outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('gnuradio.mccdma').mccdma._grc.antennas(locals(), 'rx_antennas') }
- {domain: message, id: bursts, optional: true}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: mccdma.burst_synchronizer(${settings})

documentation: |-
  Finds bursts on one input per receive antenna, and gives their chips to an equaliser or a detector: what was sent, through the channel in the "channel" tag, plus its noise. Timing, carrier and clock are taken out, and so are the preamble and the pilots. Nothing is output between bursts.

  Profile: that of the Burst Framer, or of an MC-CDMA Transmitter of any scheme.

  Tags: "burst" on a burst's first chip has its length and sequence number. "channel" comes there and with each new estimate. "tail" on its last chip has the echoes that follow it.

  bursts: a report on every burst, also on one whose header could not be read. While nothing arrives, the console says why.

file_format: 1
