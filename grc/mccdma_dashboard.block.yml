# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_dashboard
label: QT GUI Link Dashboard
category: '[MC-CDMA]'
flags: [python, need_qt_gui]

parameters:
- {id: settings, label: Profile, dtype: raw, default: mccdma.settings('fde'), hide: part}
- {id: look_up, hide: all, dtype: "${ __import__('gnuradio.mccdma').mccdma._grc.look_up(locals()) }"}
- id: shows
  label: Shows
  dtype: enum
  options: [receiver, link]
  option_labels: [A Receiver, A Link]
  hide: part
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: window, label: Window (s), dtype: real, default: 2}
- {id: receiver, label: Receiver ID, dtype: string, default: '', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: pdus, hide: "${ shows == 'link' }"}
- {domain: message, id: symbols, hide: "${ shows == 'link' }"}
- {domain: message, id: bursts, optional: true}
- {domain: message, id: status, optional: true, hide: "${ shows != 'link' }"}

asserts:
- |-
  ${ mccdma._grc.require(locals(), 'sample_rate', lambda: sample_rate > 0, 'must be above 0') }
- |-
  ${ mccdma._grc.require(locals(), 'window', lambda: window > 0, 'must be above 0') }
- |-
  ${ mccdma._grc.require(locals(), 'receiver', lambda: receiver == '' or receiver.isidentifier(), 'must be the ID of a block') }

templates:
  imports: |-
    from gnuradio import mccdma
    from gnuradio.mccdma.gui.dashboard import dashboard as mccdma_dashboard
  make: |-
    mccdma_dashboard(${settings}, ${sample_rate}, window=${window},
        diagnose=${ 'lambda: getattr(self, %s).diagnosis(True)' % receiver if receiver() else None })
    ${ gui_hint() % ('self.%s.widget' % id) }
  callbacks:
  - set_sample_rate(${sample_rate})

documentation: |-
  Shows how an MC-CDMA Receiver is doing: the spectrum, the channel's frequency response, the equalised symbols, packet loss, SNR, and what the last header said. Connect the Receiver's input signal, and its pdus, symbols and bursts.

  bursts: optional. With it, a burst that failed is drawn too, in red, and the SNR covers all bursts instead of the good ones.

  Shows: for an MC-CDMA Link, connect its input signal, bursts and status instead. The status line then gives each peer's mode, SNR, goodput and retries, and the loss is that of first tries.

  Window: the time that loss, SNR and throughput cover. Loss is counted from gaps in one transmitter's sequence numbers, and is 100% after a window without a packet.

  Receiver ID: optional. While nothing arrives, the status line gives that block's diagnosis.

  With several antennas, the response is that of the first pair.

file_format: 1
