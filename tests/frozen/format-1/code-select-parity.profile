# mccdma tx code-select-parity.payload -o code-select-parity --profile code-select-parity.profile --packet-bytes 8
scheme = code-select
assignment = parity
family = hadamard
spreading_factor = 8
fec = none
preamble = 1
rolloff = 0.5
