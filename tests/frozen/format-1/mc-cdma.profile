# mccdma tx mc-cdma.payload -o mc-cdma --profile mc-cdma.profile --packet-bytes 60
scheme = mc-cdma
