# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: variable_mccdma_profile
label: Named Profile
category: '[MC-CDMA]/Profiles'
flags:
- show_id
- python
parameters:
- {id: profile, label: Name or File, dtype: file_open, default: fde}
- {id: overrides, label: Overrides, dtype: raw, default: '{}', hide: '${ ''none'' if overrides else ''part'' }'}
value: ${ mccdma._grc.named_value(locals()) }
asserts:
- ${ mccdma._grc.named_check(locals()) }
templates:
  imports: from gnuradio import mccdma
  var_make: self.${id} = ${id} = mccdma.settings(${profile}, ${overrides})
  callbacks:
  - self.set_${id}(mccdma.settings(${profile}, ${overrides}))
documentation: |-
  Settings for the MC-CDMA Transmitter and Receiver: enter this block's ID as their Profile.

  Name or File: a built-in profile or preset (fde, mdmc, mc-cdma, mimo-sic, code-select, fde-mobile, fde-fast, mc-cdma-uplink, fde-paper, mdmc-paper, mc-cdma-paper, mimo-sic-paper, code-select-paper, fde-lean, mc-cdma-wide or mimo-sic-full), or a file of "key = value" lines.

  Overrides: a dict such as {'modulation': '16qam', 'codes': codes}. Live settings may use variables that change while the flowgraph runs.
file_format: 1
