# mccdma tx mc-cdma-vsl.payload -o mc-cdma-vsl --profile mc-cdma-vsl.profile --packet-bytes 16
scheme = mc-cdma
sps = 1
access = vsl
users = 2
rates = 4,2
code_rate = 3/4
preamble = 1
