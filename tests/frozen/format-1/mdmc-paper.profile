# mccdma tx mdmc-paper.payload -o mdmc-paper --profile mdmc-paper.profile --packet-bytes 60
scheme = mdmc-paper
