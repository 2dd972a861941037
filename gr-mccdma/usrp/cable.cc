/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "cable.h"

#include <algorithm>
#include <fstream>

namespace standin
{

sample quantise(sample value)
{
    const auto convert = [](float x) {
        return std::rint(std::clamp(x, -1.F, 1.F) * 32767) / 32767;
    };
    return {convert(value.real()), convert(value.imag())};
}

cable::cable(const options &given) : config(given), random(given.seed)
{
    if (config.play.empty())
        return;
    std::ifstream file(config.play, std::ios::binary);
    if (!file)
        throw uhd::io_error("stand-in: cannot read " + config.play);
    frame next{};
    while (file.read(reinterpret_cast<char *>(next.data()), config.play_channels * sizeof(sample)))
        pieces[0].push_back(next);
}

void cable::put(int64_t at, std::vector<frame> frames)
{
    if (config.play.empty() && !frames.empty())
        pieces[at] = std::move(frames);
}

void cable::forget_before(int64_t at)
{
    at -= int64_t(config.delay) + options::max_echo + 2 * reach;
    while (config.play.empty() && pieces.size() > 1 && std::next(pieces.begin())->first < at)
        pieces.erase(pieces.begin());
}

frame cable::sent(int64_t at) const
{
    const auto after = pieces.upper_bound(at);
    if (after == pieces.begin())
        return {};
    const auto &[start, frames] = *std::prev(after);
    return size_t(at - start) < frames.size() ? frames[at - start] : frame{};
}

/* x(t) = sum over n of x[n] sinc(t - n) cos^2(pi (t - n) / (2 reach)) */
frame cable::sent_between(double at) const
{
    const int64_t nearest = std::llround(at);
    if (std::abs(at - nearest) < 1e-6)
        return sent(nearest);
    frame sum{};
    for (int64_t n = nearest - reach + 1; n < nearest + reach; n++) {
        const frame x = sent(n);
        if (x == frame{})
            continue;
        const double angle = M_PI * (at - n), window = std::cos(angle / (2 * reach));
        const float weight = std::sin(angle) / angle * window * window;
        for (size_t channel = 0; channel < max_channels; channel++)
            sum[channel] += weight * x[channel];
    }
    return sum;
}

/* The transmitter that the played file stands for. */
side cable::player(const side &rx) const
{
    side tx;
    tx.rate = config.play_rate.value_or(rx.rate);
    for (auto &channel : tx.channels)
        channel.lo = config.play_freq.value_or(rx.channels[0].lo + rx.channels[0].shift);
    return tx;
}

std::complex<double> cable::path(const side &tx, const side &rx, size_t to, size_t from) const
{
    if (!config.cable.empty() && config.cable != rx.channels[to].antenna)
        return 0;
    const size_t entry = 2 * (to * max_channels + from);
    std::complex<double> h = to == from ? 1 : 0;
    if (!config.mix.empty())
        h = {config.mix[entry], config.mix[entry + 1]};
    if (config.loss)
        h *= std::pow(10, (tx.channels[from].gain + rx.channels[to].gain - *config.loss) / 20);
    return h;
}

/* The neighbour is Gaussian noise outside the sampled band. What a third-order Butterworth filter
 * leaves of it is clipped together with the signal, by a converter that runs at several times the
 * rate. Decimation then takes away the part that still follows the neighbour (by Bussgang's
 * theorem, its slope is the chance of not clipping) and averages the rest, so that no sample need
 * reach full scale. */
void cable::overload(const front_end &receiver, size_t channel, std::vector<frame> &frames)
{
    constexpr int oversampling = 8;
    const double offset = (config.neighbour[0] + receiver.shift) / (receiver.bandwidth / 2);
    const double power = std::pow(10, config.neighbour[1] / 10) / (1 + std::pow(offset, 6));
    const float deviation = std::sqrt(power / 2), slope = std::erf(1 / std::sqrt(power));
    if (slope == 1)
        return;
    for (frame &instant : frames) {
        sample sum = 0;
        for (int i = 0; i < oversampling; i++) {
            const sample other = deviation * sample{normal(random), normal(random)};
            sum += quantise(instant[channel] + other) - slope * other;
        }
        instant[channel] = sum / float(oversampling);
    }
}

/* y_r(t) = noise + sum over s of h_rs x_s(t - delay) exp(j 2 pi (f_s - f_r + cfo) t),
 * where x_s is what was sent plus its echoes. */
std::vector<frame> cable::receive(const side &transmitter, const side &rx, int64_t first,
                                  size_t count)
{
    const bool playing = !config.play.empty();
    const side tx = playing ? player(rx) : transmitter;
    std::vector<frame> x(count), y(count);
    const auto arrive = [&](double delay, sample gain) {
        for (size_t i = 0; i < count; i++) {
            const double n = double(first) + i - delay - (playing ? play_start : 0);
            const double at = n * (tx.rate / rx.rate);
            if (playing && at <= -1)
                continue;
            const frame left = sent_between(at + (playing ? config.play_from : 0));
            for (size_t channel = 0; channel < max_channels; channel++)
                x[i][channel] += gain * left[channel];
        }
    };
    arrive(config.delay, 1);
    for (size_t i = 0; i < config.echoes.size(); i += 3)
        arrive(config.delay + config.echoes[i], sample(config.echoes[i + 1], config.echoes[i + 2]));
    for (size_t to = 0; to < max_channels; to++) {
        const std::string &port = rx.channels[to].antenna;
        const bool shares_port = port == tx.channels[to].antenna && port.rfind("TX/RX", 0) == 0;
        for (size_t from = 0; from < max_channels; from++) {
            const front_end &s = tx.channels[from], &r = rx.channels[to];
            const double cycles = (s.lo + s.shift - r.lo - r.shift + config.cfo) / rx.rate;
            auto h = path(tx, rx, to, from);
            if (h == 0.0 || std::abs(cycles) > 0.5)
                continue;
            h *= std::polar(1.0, 2 * M_PI * cycles * first);
            const auto turn = std::polar(1.0, 2 * M_PI * cycles);
            for (size_t i = 0; i < count; i++, h *= turn)
                if (!shares_port || x[i][to] == sample())
                    y[i][to] += sample(h) * x[i][from];
        }
        if (!config.neighbour.empty())
            overload(rx.channels[to], to, y);
    }
    const float deviation = std::sqrt(std::pow(10, config.noise / 10) / 2);
    for (auto &instant : y)
        for (auto &value : instant)
            value = quantise(value + deviation * sample{normal(random), normal(random)});
    return y;
}

} // namespace standin
