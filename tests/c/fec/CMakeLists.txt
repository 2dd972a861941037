mccdma_add_test(fec_decode)
mccdma_add_test(fec_format fec_model.c)
