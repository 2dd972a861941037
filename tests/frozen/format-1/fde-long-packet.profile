# mccdma tx fde-long-packet.payload -o fde-long-packet --profile fde-long-packet.profile --packet-bytes 900
scheme = fde
sps = 1
modulation = 16qam
code_rate = 1/3
