target_sources(mccdma_objects PRIVATE conv.c crc.c fec.c llr.c log_map.c rate_match.c turbo.c
    turbo_decoder.c turbo_interleaver.c)
mccdma_add_kernels(bcjr_kernels.c conv_kernels.c llr_kernels.c log_map_kernels.c turbo_kernels.c)
