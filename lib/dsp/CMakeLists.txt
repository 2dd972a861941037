target_sources(mccdma_objects PRIVATE base.c fft.c simd.c)
mccdma_add_kernels(filter_kernels.c)
