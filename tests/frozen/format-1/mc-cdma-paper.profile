# mccdma tx mc-cdma-paper.payload -o mc-cdma-paper --profile mc-cdma-paper.profile --packet-bytes 60
scheme = mc-cdma-paper
