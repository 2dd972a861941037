# mccdma tx fde-mobile.payload -o fde-mobile --profile fde-mobile.profile --packet-bytes 150
scheme = fde-mobile
