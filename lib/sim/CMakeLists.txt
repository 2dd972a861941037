mccdma_add_folder()

# One seed gives the same random numbers on every CPU.
set_source_files_properties(random_kernels.c TARGET_DIRECTORY mccdma_objects
    PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
# On Arm, a loop's vector body and its scalar tail would be fused differently, and the output would
# depend on how the stream is cut.
set_source_files_properties(channel_model.c TARGET_DIRECTORY mccdma_objects
    PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
