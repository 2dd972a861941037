/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What UHD sees: the finder, the property tree and the streamers. */
#include "streamers.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/log.hpp>
#include <uhd/utils/static.hpp>

#include <algorithm>

namespace standin
{

using uhd::fs_path;
using uhd::meta_range_t;
using uhd::time_spec_t;

class device : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t &args) : core(std::make_shared<radio>(args))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        constant<std::string>("/name", "Stand-in device");
        add_board(args.get("serial", ""));
        add_references();
        add_clock();
        add_side("tx", core->tx);
        add_side("rx", core->rx);
        core->rx.default_gain = std::floor(kind.rx_gains.stop()) / 2; /* 50%, on a step */
        ready = true;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &args) override
    {
        const std::lock_guard lock(core->mutex);
        core->tx_channels = open_stream("tx", args, receiver.lock());
        auto stream = std::make_shared<tx_streamer>(core, core->tx_channels);
        transmitter = stream;
        return stream;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &args) override
    {
        const std::lock_guard lock(core->mutex);
        core->rx_channels = open_stream("rx", args, transmitter.lock());
        auto stream = std::make_shared<rx_streamer>(core, core->rx_channels);
        receiver = stream;
        return stream;
    }

    bool recv_async_msg(uhd::async_metadata_t &message, double timeout) override
    {
        const std::lock_guard lock(core->mutex);
        return core->next_message(message, timeout);
    }

private:
    template <typename Other>
    std::vector<size_t> open_stream(const char *direction, const uhd::stream_args_t &args,
                                    const Other &other)
    {
        auto channels = args.channels.empty() ? std::vector<size_t>{0} : args.channels;
        if (args.cpu_format != "fc32")
            throw uhd::value_error("stand-in: the only sample format is fc32");
        if (*std::max_element(channels.begin(), channels.end()) >= max_channels)
            throw uhd::index_error("stand-in: the channels are 0 and 1");
        if (!kind.rfnoc && other && other->get_num_channels() != channels.size())
            throw uhd::runtime_error(
                "stand-in: 2 RX with 1 TX, or 1 RX with 2 TX, is not possible");
        core->log.write("stream", "direction", direction, "channels", channels.size());
        return channels;
    }

    template <typename T>
    void constant(const fs_path &path, const T &value)
    {
        _tree->create<T>(path).set(value);
    }

    /* Logs what the host sets, but not the defaults. */
    template <typename T>
    void note(const std::string &key, const T &value)
    {
        if (ready)
            core->log.write("set", "key", key, "value", value);
    }

    /* `apply` runs under the lock and returns the value that takes effect. */
    template <typename T, typename Apply>
    void setting(const fs_path &path, const std::string &key, const T &initial, Apply apply)
    {
        const std::function<T(const T &)> function = apply;
        _tree->create<T>(path)
            .set_coercer([this, key, function](const T &wanted) {
                const std::lock_guard lock(core->mutex);
                T value = function(wanted);
                if (!key.empty())
                    note(key, value);
                return value;
            })
            .set(initial);
    }

    void number(const fs_path &path, const std::string &key, const meta_range_t &range,
                double initial, const std::function<void(double)> &store)
    {
        constant(path / "range", range);
        setting(path / "value", key, initial, [range, store](double wanted) {
            const double value = range.clip(wanted, true);
            store(value);
            return value;
        });
    }

    void choice(const fs_path &path, const std::string &key, const names &valid, std::string &store)
    {
        constant(path / "options", valid);
        setting(path / "value", key, valid[0], [this, key, valid, &store](std::string wanted) {
            if (kind.antenna_aliases.count(wanted))
                wanted = kind.antenna_aliases.at(wanted);
            if (std::find(valid.begin(), valid.end(), wanted) == valid.end())
                throw uhd::value_error("stand-in: " + key + " cannot be " + wanted);
            return store = wanted;
        });
    }

    void add_board(const std::string &serial)
    {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = serial;
        constant(board / "eeprom", eeprom);
        constant<std::string>(board / "name", "Stand-in");
        _tree->create<double>(board / "tick_rate")
            .set_coercer([this](double) { return master_clock; })
            .set(master_clock);
    }

    /* `read` runs under the lock. */
    void sensor(const std::string &name, const std::function<uhd::sensor_value_t()> &read)
    {
        _tree->create<uhd::sensor_value_t>(board / "sensors" / name).set_publisher([this, read] {
            const std::lock_guard lock(core->mutex);
            return read();
        });
    }

    void add_references()
    {
        choice(board / "clock_source", "clock_source", {"internal", "external", "gpsdo"},
               core->clock_source);
        choice(board / "time_source", "time_source", kind.time_sources, time_source);
        _tree->access<std::string>(board / "clock_source/value")
            .add_coerced_subscriber([this](const std::string &) {
                const std::lock_guard lock(core->mutex);
                reference_chosen = core->host_time();
            });
        const options &config = core->config;
        sensor("ref_locked", [this, &config] {
            const bool settled = core->host_time() >= reference_chosen + config.lock_after;
            const bool locked = (config.locked && settled) || core->clock_source == "internal";
            return uhd::sensor_value_t("Ref", locked, "locked", "unlocked");
        });
        if (!config.gps_time)
            return;
        sensor("gps_locked", [this, &config] {
            const bool locked = *config.gps_time > 0 && core->host_time() >= config.lock_after;
            return uhd::sensor_value_t("GPS lock status", locked, "locked", "unlocked");
        });
        sensor("gps_time", [this, &config] {
            const int seconds = std::clamp(*config.gps_time + core->host_time(), 0., 2147483647.);
            return uhd::sensor_value_t("GPS epoch time", seconds, "seconds");
        });
    }

    void add_clock()
    {
        const auto add = [this](const char *path, const char *key, auto get, auto set) {
            _tree->create<time_spec_t>(board / path)
                .set_publisher([this, get] {
                    const std::lock_guard lock(core->mutex);
                    return std::invoke(get, *core);
                })
                .add_coerced_subscriber([this, key, set](const time_spec_t &time) {
                    const std::lock_guard lock(core->mutex);
                    std::invoke(set, *core, time);
                    note(key, time.get_real_secs());
                });
        };
        add("time/now", "time", &radio::time, &radio::set_time);
        add("time/pps", "time_next_pps", &radio::time_of_last_pulse,
            &radio::set_time_at_next_pulse);
        constant(board / "time/cmd", time_spec_t());
    }

    void add_side(const std::string &direction, side &state)
    {
        constant(board / (direction + "_subdev_spec"), uhd::usrp::subdev_spec_t("A:A A:B"));
        constant(board / "dboards/A" / (direction + "_eeprom"), uhd::usrp::dboard_eeprom_t());
        constant<std::string>(board / (direction + "_codecs/A/name"), "Stand-in");
        _tree->create<int>(board / (direction + "_codecs/A/gains"));
        const meta_range_t rates = kind.rates(core->config.master_clock_rate);
        for (size_t channel = 0; channel < max_channels; channel++) {
            const std::string key = direction + std::to_string(channel) + "/";
            const fs_path dsp = board / (direction + "_dsps") / channel;
            number(dsp / "rate", key + "rate", rates, state.rate, [this, &state](double rate) {
                if (ready)
                    core->set_rate(state, rate);
                else
                    state.rate = rate;
            });
            add_front_end(board / "dboards/A" / (direction + "_frontends") / (channel ? "B" : "A"),
                          dsp, key, state.channels[channel], direction == "tx");
        }
    }

    void add_front_end(const fs_path &path, const fs_path &dsp, const std::string &key,
                       front_end &state, bool transmits)
    {
        constant<std::string>(path / "name", "Stand-in");
        constant<std::string>(path / "connection", "IQ");
        constant(path / "use_lo_offset", false);
        constant(path / "sensors/lo_locked", uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        constant(path / "dc_offset/enable", true);
        constant(path / "iq_balance/enable", true);
        choice(path / "antenna", key + "antenna", transmits ? kind.tx_antennas : kind.rx_antennas,
               state.antenna);
        number(path / "bandwidth", key + "bandwidth", kind.bandwidths, kind.bandwidths.stop(),
               [&state](double bandwidth) { state.bandwidth = bandwidth; });
        const auto gains = [this, &state, transmits] { return kind.gains(transmits, state.lo); };
        _tree->create<meta_range_t>(path / "gains/PGA/range").set_publisher([this, gains] {
            const std::lock_guard lock(core->mutex);
            return gains();
        });
        setting(path / "gains/PGA/value", key + "gain", 0.0,
                [&state, gains](double gain) { return state.gain = gains().clip(gain, true); });
        number(path / "freq", key + "lo", kind.frequencies, state.lo,
               [&state](double lo) { state.lo = lo; });
        /* UHD sets the digital shift last, and counts it downwards in a receiver. */
        number(dsp / "freq", "", meta_range_t(-master_clock / 2, master_clock / 2), 0,
               [this, key, &state, transmits](double shift) {
                   state.shift = transmits ? shift : -shift;
                   note(key + "freq", state.lo + state.shift);
               });
    }

    const fs_path board = "/mboards/0";
    const std::shared_ptr<radio> core;
    const model &kind = core->config.device;
    const double master_clock =
        core->config.master_clock_rate > 0 ? core->config.master_clock_rate : kind.master_clock;
    double reference_chosen = 0; /* the host's time */
    std::weak_ptr<tx_streamer> transmitter;
    std::weak_ptr<rx_streamer> receiver;
    std::string time_source;
    bool ready = false;
};

/* UHD shares a device between those for whom the finder returns the same address. */
static uhd::device_addrs_t find(const uhd::device_addr_t &hint)
{
    if (hint.get("type", "") == "virtual") {
        uhd::device_addr_t found("type=virtual");
        found["room"] = hint.get("room", "");
        found["name"] = hint.get("name", "radio-" + std::to_string(getpid()));
        found["serial"] = found["name"];
        return {found};
    }
    if (hint.get("type", "") != "standin")
        return {};
    /* UHD's finder for USB devices only logs these faults, in these words. */
    if (const std::string fault = hint.get("unusable", ""); !fault.empty()) {
        if (fault == "firmware")
            UHD_LOGGER_WARNING("B200") << "EnvironmentError: IOError: Could not find path for "
                                          "image: usrp_b200_fw.hex\n\nUsing images directory: none";
        else
            UHD_LOGGER_ERROR("USB") << "USB open failed: insufficient permissions.";
        return {};
    }
    return {uhd::device_addr_t("type=standin,serial=" + hint.get("serial", "1"))};
}

UHD_STATIC_BLOCK(register_standin)
{
    uhd::device::register_device(
        find, [](const uhd::device_addr_t &args) { return std::make_shared<device>(args); },
        uhd::device::USRP);
}

} // namespace standin
