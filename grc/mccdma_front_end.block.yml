# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_front_end
label: Interference Suppressor
category: '[MC-CDMA]'
flags: [python]

parameters:
- id: signal
  label: Signal
  dtype: enum
  default: profile
  options: [profile, other]
  option_labels: [From a profile, Another modem's]
- id: settings
  label: Profile
  dtype: raw
  default: mccdma.settings()
  hide: ${ 'none' if signal == 'profile' else 'all' }
- id: sps
  label: Samples per Symbol
  dtype: int
  default: 2
  hide: ${ 'all' if signal == 'profile' else 'none' }
- id: rolloff
  label: Excess Bandwidth
  dtype: real
  default: 0.25
  hide: ${ 'all' if signal == 'profile' else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: 1
  hide: ${ 'all' if signal == 'profile' else 'part' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: &antennas ${ __import__('gnuradio.mccdma').mccdma._grc.antennas(locals(), 'rx_antennas') if signal == 'profile' else antennas }
outputs:
- domain: stream
  dtype: complex
  multiplicity: *antennas

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    % if signal == 'profile':
    mccdma.front_end(${settings})
    % else:
    mccdma.front_end(${sps}, ${rolloff}, ${antennas})
    % endif

documentation: |-
  Finds narrowband interference (tones, FSK, FM, chirps) and excises it, and blanks pulses. On a clean channel the output is the input. The MC-CDMA Receiver and the Burst Synchroniser have this inside: the block is for other receivers, and for a look at the result.

  Signal: what is to be kept. It must be wide and flat, as spread and OFDM signals are, since a narrow one is taken for interference. Another modem's takes (1 + Excess Bandwidth) / Samples per Symbol of the sample rate, around 0 Hz; 1 sample per symbol keeps the whole band.

  Every sample keeps its number and its tags. While the block is at work it holds back up to 1152 symbols, which come out at the end of the input and where rx_time shows a gap.

file_format: 1
