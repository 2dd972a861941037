/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/amplifier.h>

#include "support/arguments.h"
#include "support/ports.h"
#include <mccdma/amplifier.h>

namespace gr::mccdma
{
namespace
{

class amplifier_impl : public amplifier
{
public:
    explicit amplifier_impl(const mccdma_amplifier &model)
        : sync_block("amplifier", streams_of<gr_complex>(1), streams_of<gr_complex>(1))
    {
        take(model);
    }

    void set_saturation_db(double saturation_db) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        take({saturation_db, d_model.smoothness});
    }

    void set_smoothness(double smoothness) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        take({d_model.saturation_db, smoothness});
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        mccdma_amplify(&d_model, static_cast<const gr_complex *>(inputs[0]), count,
                       static_cast<gr_complex *>(outputs[0]));
        return count;
    }

private:
    void take(const mccdma_amplifier &model)
    {
        checked(mccdma_amplifier_check, &model);
        d_model = model;
    }

    mccdma_amplifier d_model{};
};

} // namespace

amplifier::sptr amplifier::make(double saturation_db, double smoothness)
{
    return gnuradio::make_block_sptr<amplifier_impl>(mccdma_amplifier{saturation_db, smoothness});
}

} // namespace gr::mccdma
