# mccdma tx mimo-sic-full.payload -o mimo-sic-full --profile mimo-sic-full.profile --packet-bytes 150
scheme = mimo-sic-full
