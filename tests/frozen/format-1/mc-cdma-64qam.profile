# mccdma tx mc-cdma-64qam.payload -o mc-cdma-64qam --profile mc-cdma-64qam.profile --packet-bytes 400
scheme = mc-cdma
modulation = 64qam
fec = conv
code_rate = 5/6
sps = 1
