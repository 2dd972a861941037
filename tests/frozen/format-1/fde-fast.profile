# mccdma tx fde-fast.payload -o fde-fast --profile fde-fast.profile --packet-bytes 700
scheme = fde-fast
