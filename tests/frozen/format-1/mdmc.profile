# mccdma tx mdmc.payload -o mdmc --profile mdmc.profile --packet-bytes 30
scheme = mdmc
