# mccdma tx mimo-sic-paper.payload -o mimo-sic-paper --profile mimo-sic-paper.profile --packet-bytes 60
scheme = mimo-sic-paper
