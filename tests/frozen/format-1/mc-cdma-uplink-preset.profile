# mccdma tx mc-cdma-uplink-preset.payload -o mc-cdma-uplink-preset --profile mc-cdma-uplink-preset.profile --packet-bytes 150
scheme = mc-cdma-uplink
