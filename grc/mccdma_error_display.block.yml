# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_error_display
label: QT GUI Error Display
category: '[MC-CDMA]/Measuring'
flags: [python, need_qt_gui]

parameters:
- {id: title, label: Title, dtype: string, default: '', hide: "${ 'none' if title else 'part' }"}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: message, id: stats}
outputs:
- {domain: message, id: reset, optional: true}

templates:
  imports: from gnuradio.mccdma.gui.error_display import error_display as mccdma_error_display
  make: |-
    mccdma_error_display(${title})
    ${ gui_hint() % ('self.%s.widget' % id) }

documentation: |-
  Shows an Error Counter's bit error rate and packet loss, with their 95% confidence intervals and counts. The plots show the last 30 seconds, each point over one second.

  Connect the counter's stats to this block. Connect reset back to the counter, and a Reset button appears.

file_format: 1
