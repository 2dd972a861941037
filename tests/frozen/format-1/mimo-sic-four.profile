# mccdma tx mimo-sic-four.payload -o mimo-sic-four --profile mimo-sic-four.profile --packet-bytes 100
scheme = mimo-sic
sps = 1
tx_antennas = 4
rx_antennas = 4
modulation = 16qam
code_rate = 2/3
