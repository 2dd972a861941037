mccdma_add_test(modem air.c)
mccdma_add_test(impairments air.c)
mccdma_add_test(transfer)
mccdma_add_test(diagnosis air.c)
