target_sources(mccdma_objects PRIVATE base.c codes.c equalizer.c fft.c modulation.c pulse.c
    samples.c simd.c spreader.c transform.c transmit_fde.c)
mccdma_add_kernels(equalizer_kernels.c filter_kernels.c modulation_kernels.c spreading_kernels.c
    transform_kernels.c)
target_sources(mccdma_objects PRIVATE canceller.c soft.c)
mccdma_add_kernels(canceller_kernels.c fir_kernels.c)
target_sources(mccdma_objects PRIVATE rake.c)
target_sources(mccdma_objects PRIVATE matrix.c)
target_sources(mccdma_objects PRIVATE power.c power_gains.c power_long_term.c power_optimal.c
    power_root.c)
mccdma_add_kernels(power_kernels.c)
target_sources(mccdma_objects PRIVATE sic.c sic_order.c)
mccdma_add_kernels(sic_kernels.c)

# These hold long chains of dependent operations, which GCC interleaves on x86 only if asked.
set_source_files_properties(spreading_kernels.c transform_kernels.c TARGET_DIRECTORY mccdma_plain
    PROPERTIES COMPILE_OPTIONS "$<$<C_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
