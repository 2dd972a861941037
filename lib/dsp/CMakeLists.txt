mccdma_add_folder()

# These hold long chains of dependent operations, which GCC interleaves on x86 only if asked.
set_source_files_properties(spreading_kernels.c transform_kernels.c TARGET_DIRECTORY mccdma_plain
    PROPERTIES COMPILE_OPTIONS "$<$<C_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
