# mccdma tx mc-cdma-wide.payload -o mc-cdma-wide --profile mc-cdma-wide.profile --packet-bytes 150
scheme = mc-cdma-wide
