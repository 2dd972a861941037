# mccdma tx fde-joint.payload -o fde-joint --profile fde-joint.profile --packet-bytes 40
scheme = fde
sps = 1
equalizer = joint
