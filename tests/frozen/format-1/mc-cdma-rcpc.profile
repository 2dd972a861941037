# mccdma tx mc-cdma-rcpc.payload -o mc-cdma-rcpc --profile mc-cdma-rcpc.profile --packet-bytes 40
scheme = mc-cdma
sps = 1
access = cfsl
subcarriers = 32
users = 2
rates = 4,2
user = 1
modulation = 16qam
fec = conv
preamble = 1
inner_code = rcpc
