# mccdma tx code-select-scrambled.payload -o code-select-scrambled --profile code-select-scrambled.profile --packet-bytes 8
scheme = code-select
sps = 1
assignment = conventional
family = scrambled
spreading_factor = 8
tx_antennas = 3
rx_antennas = 3
user = 2
fec = conv
code_rate = 1/3
preamble = 1
