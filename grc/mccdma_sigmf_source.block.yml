# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_sigmf_source
label: SigMF Source
category: '[MC-CDMA]/Files'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_open}
- {id: channels, label: Channels, dtype: int, default: 1, hide: part}
- {id: sample_rate, label: Resample To, dtype: real, default: 0, hide: "${ 'none' if sample_rate else 'part' }"}
- {id: recording_rate, label: Recording's Rate, dtype: real, default: 0, hide: "${ 'none' if recording_rate else 'part' }"}
- {id: shift, label: Shift (Hz), dtype: real, default: 0, hide: "${ 'none' if shift else 'part' }"}
- {id: frequency, label: Signal's Frequency, dtype: real, default: 0, hide: "${ 'none' if frequency else 'part' }"}
- {id: recording_frequency, label: Recording's Frequency, dtype: real, default: 0, hide: "${ 'none' if recording_frequency else 'part' }"}
- {id: passband, label: Passband, dtype: real, default: 0, hide: "${ 'none' if passband else 'part' }"}
- {id: repeat, label: Repeat, dtype: bool, default: 'False', options: ['False', 'True'], option_labels: ['No', 'Yes']}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- |-
  ${ mccdma._grc.require(locals(), 'path', lambda: len(path) > 0, 'is empty: choose a file') }
- |-
  ${ mccdma._grc.require(locals(), 'channels', lambda: 1 <= channels <= 64, 'must be 1 to 64') }
- |-
  ${ mccdma._grc.require(locals(), 'sample_rate', lambda: sample_rate >= 0, 'cannot be negative') }
- |-
  ${ mccdma._grc.require(locals(), 'recording_rate', lambda: recording_rate >= 0, 'cannot be negative') }
- |-
  ${ mccdma._grc.require(locals(), 'passband', lambda: passband == 0 or 0.01 <= passband <= 1, 'must be 0, or 0.01 to 1') }

templates:
  imports: from gnuradio import mccdma
  make: mccdma.sigmf_source(${path}, channels=${channels}, sample_rate=${sample_rate}, recording_rate=${recording_rate}, shift=${shift}, repeat=${repeat}, frequency=${frequency} or None, recording_frequency=${recording_frequency} or None, passband=${passband})

documentation: |-
  Plays a SigMF recording of any complex datatype. Name its .sigmf-meta, its .sigmf-data, its .sigmf archive or the bare name.

  Full scale is 1.0. The start, gaps and retunes get rx_time, rx_freq and rx_rate tags, as from a USRP Source. The block does not throttle.

  Channels: must agree with the recording, if that gives a number.

  Resample To: samples a second; 0 keeps the recording's rate.

  Recording's Rate: for a recording that gives none or a wrong one; otherwise 0.

  Shift: added to every frequency, so -200e3 centres a signal that lies 200 kHz above the centre.

  Signal's Frequency: this radio frequency is moved to 0 Hz, from the recording's centre frequency; 0 for none.

  Recording's Frequency: for a recording that gives no centre frequency or a wrong one; otherwise 0.

  Passband: a filter keeps this share of the output's rate, and stops strong neighbours. Use 1.6 / sps if the receiver takes more than two samples a chip; 0 for no filter.

file_format: 1
