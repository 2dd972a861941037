# For uselocale.
target_compile_definitions(mccdma_private INTERFACE _POSIX_C_SOURCE=200809L)

target_sources(mccdma_objects PRIVATE channel_keys.c common.c profile.c registry.c settings.c text.c
    value.c window.c)
target_sources(mccdma_objects PRIVATE fde/fde.c fde/precoding.c)
target_sources(mccdma_objects PRIVATE mdmc/decoder.c mdmc/mdmc.c mdmc/ml.c mdmc/mmse.c
    mdmc/paper.c mdmc/precoder.c mdmc/vsf.c)
mccdma_add_kernels(mdmc/frame_kernels.c mdmc/ml_kernels.c)
target_sources(mccdma_objects PRIVATE mc_cdma/theory.c mc_cdma/theory_mse.c)
target_sources(mccdma_objects PRIVATE mc_cdma/assignment.c mc_cdma/detection.c mc_cdma/mc_cdma.c
    mc_cdma/multicarrier.c mc_cdma/paper.c mc_cdma/precoding.c mc_cdma/dyadic.c)
mccdma_add_kernels(mc_cdma/dyadic_kernels.c)
target_sources(mccdma_objects PRIVATE mimo_sic/allocation.c mimo_sic/allocation_model.c
    mimo_sic/allocation_theory.c)
target_sources(mccdma_objects PRIVATE mimo_sic/detector.c mimo_sic/echoes.c mimo_sic/format.c
    mimo_sic/group.c mimo_sic/nulling.c mimo_sic/spreader.c)
mccdma_add_kernels(mimo_sic/detector_kernels.c mimo_sic/nulling_kernels.c)
target_sources(mccdma_objects PRIVATE mimo_sic/advice.c mimo_sic/mimo_sic.c mimo_sic/paper.c)
target_sources(mccdma_objects PRIVATE code_select/calibration.c code_select/detector.c
    code_select/format.c code_select/spreader.c code_select/symbols.c)
mccdma_add_kernels(code_select/detector_kernels.c)
target_sources(mccdma_objects PRIVATE code_select/code_select.c code_select/paper.c)
