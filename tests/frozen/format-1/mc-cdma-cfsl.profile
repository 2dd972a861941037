# mccdma tx mc-cdma-cfsl.payload -o mc-cdma-cfsl --profile mc-cdma-cfsl.profile --packet-bytes 16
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
