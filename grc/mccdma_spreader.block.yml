# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_spreader
label: Multicode Spreader
category: '[MC-CDMA]/Stages/FDE'
flags: [python]

parameters:
- id: family
  label: Code Family
  dtype: enum
  default: walsh
  options: [walsh, gold, expression, file]
  option_labels: [Walsh, Gold, Expression, File]
- id: spreading_factor
  label: Spreading Factor
  dtype: int
  default: 16
  options: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]
  hide: ${ 'none' if family == 'walsh' else 'all' }
- id: degree
  label: Code Length
  dtype: int
  default: 5
  options: [5, 6, 7, 9, 10, 11]
  option_labels: [31 (degree 5), 63 (degree 6), 127 (degree 7), 511 (degree 9), 1023 (degree 10), 2047 (degree 11)]
  hide: ${ 'none' if family == 'gold' else 'all' }
- id: first_code
  label: First Code
  dtype: int
  default: 0
  hide: ${ 'none' if family == 'gold' else 'all' }
- id: codes
  label: Codes
  dtype: int
  default: 16
  hide: ${ 'none' if family in ('walsh', 'gold') else 'all' }
- id: matrix
  label: Matrix
  dtype: raw
  default: '[[1, 1, 1], [1, 1j, -1]]'
  hide: ${ 'none' if family == 'expression' else 'all' }
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if family == 'file' else 'all' }
- id: binary
  label: Only 0 and 1
  dtype: enum
  default: bits
  options: [bits, chips]
  option_labels: [Bits (0 is +1 and 1 is -1), Chips as written]
  hide: ${ 'part' if family == 'file' else 'all' }
- id: powers
  label: Powers
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if len(powers) else 'part' }
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1}

inputs:
- {domain: stream, dtype: complex}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) if family == 'walsh' else mccdma._grc.codes_check(locals()) }
- ${ family == 'walsh' or scrambling >= 0 }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.spreader(
    % if family == 'walsh':
        ${spreading_factor}, ${codes},
    % elif family == 'gold':
        [mccdma.gold_code(${degree}, (${first_code}) + _k) for _k in range(${codes})],
    % elif family == 'expression':
        (${matrix}),
    % else:
        mccdma.read_codes(${path}, binary='${binary}'),
    % endif
        powers=${powers}, scrambling=${scrambling})
  callbacks:
  - set_powers(${powers})

documentation: |-
  Spreads each group of Codes symbols over Spreading Factor chips: symbol k on code k, summed and scrambled. Symbols of unit power give chips of unit power. An incomplete last group is filled with zeros.

  Walsh: rows 0 to Codes - 1. The Spreading Factor is a power of two, 1 to 1024.

  Gold: consecutive codes from First Code on. There are Code Length + 2 in all.

  Expression: a list of lists or a NumPy array, real or complex, with a row for each code. Each is scaled to a mean power of 1. The limits are 1024 codes, 16384 chips in a code, and 1048576 chips in all.

  File: such a matrix as .npy, or as text or CSV with a line for each code.

  Powers: a relative power for each code, or [] for equal ones.

  Scrambling Code: the number of the complex scrambling code, or 0 for none. It starts at the stream's first chip.

file_format: 1
