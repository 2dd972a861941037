# mccdma tx mc-cdma-uplink.payload -o mc-cdma-uplink --profile mc-cdma-uplink.profile --packet-bytes 12
scheme = mc-cdma
sps = 1
direction = uplink
users = 2
rates = 8,4
user = 1
slot = 128
preamble = 1
power = equal-ber
