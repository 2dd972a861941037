/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Takes libFuzzer's place, for any compiler: gives the harness each file that is named. */
#include "fuzz.h"

int main(int argc, char **argv)
{
    REQUIRE(argc > 1);
    for (int i = 1; i < argc; i++) {
        static uint8_t bytes[1 << 16];
        (void)fprintf(stderr, "%s\n", argv[i]);
        FILE *file = fopen(argv[i], "rb");
        REQUIRE(file);
        const size_t size = fread(bytes, 1, sizeof bytes, file);
        REQUIRE(feof(file));
        (void)fclose(file);
        uint8_t *data = exact_copy(bytes, size);
        LLVMFuzzerTestOneInput(data, size);
        free(data);
    }
    return 0;
}
