# mccdma tx fde-lean.payload -o fde-lean --profile fde-lean.profile --packet-bytes 150
scheme = fde-lean
