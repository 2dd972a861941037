# mccdma tx fde-slow.payload -o fde-slow --profile fde-slow.profile --packet-bytes 12
scheme = fde
sps = 1
codes = 128
modulation = bpsk
fec = conv
code_rate = 1/4
