/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The same method as ours: one factorisation and one filter for each channel, one BLAS product for
 * all its vectors, and real arithmetic in the feedback. IT++ has only double precision. */
#include "sic_itpp.h"

#include <algorithm>
#include <itpp/base/algebra/cholesky.h>
#include <itpp/base/algebra/inv.h>
#include <itpp/base/converters.h>
#include <itpp/base/math/elem_math.h>
#include <vector>

struct itpp_sic {
    std::vector<itpp::cmat> signatures, received;
};

namespace
{

/* IT++ stores a matrix column after column. */
itpp::cmat take_columns(const mccdma_complex *&values, int rows, int columns)
{
    itpp::cmat matrix(rows, columns);
    std::copy_n(values, matrix.size(), matrix._data());
    values += matrix.size();
    return matrix;
}

void detect(const itpp::cmat &h, const itpp::cmat &received, double noise, uint8_t *bits)
{
    const int size = h.cols(), count = received.cols();
    const itpp::cmat matched = h.H();
    itpp::cmat gram = matched * h;
    for (int k = 0; k < size; k++)
        gram(k, k) += noise;
    const itpp::cmat upper = itpp::chol(gram);
    const itpp::cmat filter = itpp::inv(upper.H()) * matched;
    const itpp::mat feedback = itpp::real(upper);
    itpp::mat estimates = itpp::real(filter * received);
    for (int k = size - 1; k >= 0; k--) {
        const double *column = &feedback(0, k);
        for (int v = 0; v < count; v++) {
            double *estimate = &estimates(0, v);
            const double decision = std::copysign(1.0, estimate[k]);
            bits[v * size + k] = decision < 0;
            for (int j = 0; j < k; j++)
                estimate[j] -= column[j] * decision;
        }
    }
}

} // namespace

itpp_sic *itpp_sic_create(const mccdma_complex *signatures, const mccdma_complex *received,
                          int size, int count, int channels)
{
    auto *peer = new itpp_sic;
    for (int c = 0; c < channels; c++) {
        peer->signatures.push_back(take_columns(signatures, size, size).T());
        peer->received.push_back(take_columns(received, size, count));
    }
    return peer;
}

void itpp_sic_destroy(itpp_sic *peer)
{
    delete peer;
}

void itpp_sic_detect(const itpp_sic *peer, float noise, uint8_t *bits)
{
    for (size_t c = 0; c < peer->signatures.size(); c++) {
        detect(peer->signatures[c], peer->received[c], noise, bits);
        bits += peer->received[c].size();
    }
}
