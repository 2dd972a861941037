# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_error_counter
label: Error Counter
category: '[MC-CDMA]/Measuring'
flags: [python]

parameters:
- id: input
  label: Input
  dtype: enum
  options: [bits, llrs, pdu]
  option_labels: [Bits, LLRs, PDUs]
  option_attributes:
    type: [byte, float, byte]
- {id: bits, label: Bits per Burst, dtype: int, default: 1024}
- {id: seed, label: Seed, dtype: int, default: 0}
- {id: bursts, label: Bursts Sent, dtype: int, default: 0}
- {id: user, label: User, dtype: int, default: -1, hide: "${ 'part' if user == -1 else 'none' }"}

inputs:
- {domain: stream, dtype: '${ input.type }', hide: "${ input == 'pdu' }"}
- {domain: message, id: pdus, hide: "${ input != 'pdu' }"}
- {domain: message, id: reset, optional: true}
outputs:
- {domain: message, id: stats, optional: true}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.error_counter(${bits}, seed=${seed}, input='${input}', bursts=${bursts}, user=${user})
    self.${id}.set_label('${id}')

documentation: |-
  Compares each burst with what a Test Source sent under the same sequence number. It gives the bit error rate and the packet loss, with 95% confidence intervals, on the port stats, and prints them when the flowgraph ends. Connect stats and reset to a QT GUI Error Display to watch them.

  Input: bits or LLRs with "burst" tags, or a Receiver's PDUs.

  Bits per Burst, Seed: as in the Test Source. Filling behind those bits is left out.

  Bursts Sent: 0 if unknown. Otherwise, bursts missed before the first that arrives and after the last count too.

  User: on an uplink, whose bursts to count; -1 takes every burst.

file_format: 1
