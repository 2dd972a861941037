# mccdma tx code-select.payload -o code-select --profile code-select.profile --packet-bytes 4
scheme = code-select
sps = 1
preamble = 2
