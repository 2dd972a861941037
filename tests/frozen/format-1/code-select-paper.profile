# mccdma tx code-select-paper.payload -o code-select-paper --profile code-select-paper.profile --packet-bytes 60
scheme = code-select-paper
