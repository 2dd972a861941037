# mccdma tx mc-cdma-ufsl.payload -o mc-cdma-ufsl --profile mc-cdma-ufsl.profile --packet-bytes 16
scheme = mc-cdma
sps = 1
access = ufsl
subcarriers = 32
users = 2
rates = 4,2
fec = conv
code_rate = 3/4
preamble = 1
