# mccdma tx fde-short-blocks.payload -o fde-short-blocks --profile fde-short-blocks.profile --packet-bytes 100
scheme = fde
sps = 1
modulation = 16qam
fec = none
block = 64
spreading_factor = 16
prefix = 16
pilot_interval = 256
user = 3
backoff = 15
