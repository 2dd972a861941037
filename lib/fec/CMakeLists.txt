mccdma_add_folder()
