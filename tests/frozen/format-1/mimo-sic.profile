# mccdma tx mimo-sic.payload -o mimo-sic --profile mimo-sic.profile --packet-bytes 60
scheme = mimo-sic
