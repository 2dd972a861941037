file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX _kernels.c$)
target_sources(mccdma_objects PRIVATE ${sources})
mccdma_add_kernels(bit_kernels.c grid_kernels.c)
