# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_sigmf_sink
label: SigMF Sink
category: '[MC-CDMA]/Files'
flags: [python]

parameters:
- {id: path, label: Name, dtype: file_save}
- id: datatype
  label: Datatype
  dtype: enum
  default: cf32_le
  options: [cf32_le, ci16_le, ci8, cu8, cf64_le, ci32_le, cu32_le, cu16_le, cf32_be, cf64_be, ci32_be, ci16_be, cu32_be, cu16_be]
- {id: channels, label: Channels, dtype: int, default: 1, hide: part}
- {id: sample_rate, label: Sample Rate, dtype: real, default: 0, hide: "${ 'none' if sample_rate else 'part' }"}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 0, hide: "${ 'none' if frequency else 'part' }"}
- {id: settings, label: Profile, dtype: raw, default: None, hide: "${ 'none' if settings else 'part' }"}
- {id: look_up, hide: all, dtype: "${ __import__('gnuradio.mccdma').mccdma._grc.look_up(locals(), optional=True) }"}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- |-
  ${ mccdma._grc.require(locals(), 'path', lambda: len(path) > 0, 'is empty: choose a file') }
- |-
  ${ mccdma._grc.require(locals(), 'channels', lambda: 1 <= channels <= 64, 'must be 1 to 64') }
- |-
  ${ mccdma._grc.require(locals(), 'sample_rate', lambda: sample_rate >= 0, 'cannot be negative') }

templates:
  imports: from gnuradio import mccdma
  make: mccdma.sigmf_sink(${path}, ${channels}, ${sample_rate}, ${frequency} or None, ${settings}, '${datatype}')

documentation: |-
  Writes NAME.sigmf-meta and NAME.sigmf-data, or one archive if the name ends in .sigmf. The files are finished when the flowgraph stops.

  Datatype: integers saturate at 1.0.

  Sample Rate, Frequency: 0 if unknown. A USRP Source's tags overrule them, and each overflow or retune starts a capture segment. A Transmitter's bursts become annotations.

  Profile: a profile block's ID, a name or a file, stored so that `mccdma rx NAME` needs no options; or None.

file_format: 1
