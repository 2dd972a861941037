# mccdma tx fde-paper.payload -o fde-paper --profile fde-paper.profile --packet-bytes 60
scheme = fde-paper
