file(GLOB sources CONFIGURE_DEPENDS *.c)
target_sources(mccdma_objects PRIVATE ${sources})
