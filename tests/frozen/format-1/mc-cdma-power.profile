# mccdma tx mc-cdma-power.payload -o mc-cdma-power --profile mc-cdma-power.profile --packet-bytes 40
scheme = mc-cdma
sps = 1
power = equal-ber
