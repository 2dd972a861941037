# For uselocale.
target_compile_definitions(mccdma_private INTERFACE _POSIX_C_SOURCE=200809L)

target_sources(mccdma_objects PRIVATE channel_keys.c common.c profile.c registry.c settings.c text.c
    value.c)
target_sources(mccdma_objects PRIVATE fde/fde.c fde/precoding.c)
