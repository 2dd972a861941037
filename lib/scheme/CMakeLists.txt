# For uselocale.
target_compile_definitions(mccdma_private INTERFACE _POSIX_C_SOURCE=200809L)

mccdma_add_folder()
