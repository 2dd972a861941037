/* SPDX-License-Identifier: GPL-3.0-or-later */
/* FFTW has one planner per process, so libmccdma must share the lock of GNU Radio's FFT blocks. */
#include <gnuradio/fft/fft.h>
#include <mccdma/runtime.h>

namespace
{

__attribute__((constructor)) void share_fft_lock()
{
    mccdma_set_fft_lock([] { gr::fft::planner::mutex().lock(); },
                        [] { gr::fft::planner::mutex().unlock(); });
}

} // namespace
