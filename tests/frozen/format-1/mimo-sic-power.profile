# mccdma tx mimo-sic-power.payload -o mimo-sic-power --profile mimo-sic-power.profile --packet-bytes 40
scheme = mimo-sic
sps = 1
power = two-stage
