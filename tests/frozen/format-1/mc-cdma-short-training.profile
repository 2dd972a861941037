# mccdma tx mc-cdma-short-training.payload -o mc-cdma-short-training --profile mc-cdma-short-training.profile --packet-bytes 6
scheme = mc-cdma
sps = 1
direction = uplink
users = 2
rates = 4,1
user = 1
slot = 256
training = short
