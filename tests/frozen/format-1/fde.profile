# mccdma tx fde.payload -o fde --profile fde.profile --packet-bytes 100
scheme = fde
