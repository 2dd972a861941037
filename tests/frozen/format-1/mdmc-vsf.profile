# mccdma tx mdmc-vsf.payload -o mdmc-vsf --profile mdmc-vsf.profile --packet-bytes 20
scheme = mdmc
sps = 1
signalling = vsf
spreading_factor = 32
fec = conv
code_rate = 2/3
preamble = 1
