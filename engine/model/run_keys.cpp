#include "engine/model/run_keys.hpp"

#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

template <auto Member>
void set_real(Options& options, double value) {
    options.*Member = value;
}

double whole(const char* key, double value, double most) {
    if (!(value >= 0 && value == std::floor(value)))
        throw OptionError(key, concat(key, " must be a whole number that is not negative, not ", value));
    return std::min(value, most);
}

void set_order(Options& options, double value) { options.order = static_cast<int>(whole("order", value, 1e9)); }
/// It acts as the file loads, and so is no option of a run.
void check_seed(Options& /*options*/, double value) { whole("seed", value, infinity); }
void set_max_events(Options& options, double value) {
    options.max_events = static_cast<std::uint64_t>(whole("max_events", value, 1e18));
}

}  // namespace

std::span<const RunKey> run_keys() {
    static constexpr std::array table{
        RunKey{"start", "The start time (0)", set_real<&Options::start>},
        RunKey{"stop", "The end time, which may be inf, or before the start", set_real<&Options::stop>},
        RunKey{"method", "See 'saltus methods' (auto)", nullptr, &Options::method},
        RunKey{"locator", "See 'saltus methods' (alpha)", nullptr, &Options::locator},
        RunKey{"step", "A fixed step; without it the step adapts", set_real<&Options::step>},
        RunKey{"rtol", "Relative tolerance (1e-8)", set_real<&Options::rtol>},
        RunKey{"atol", "Absolute tolerance (1e-10)", set_real<&Options::atol>},
        RunKey{"first_step", "The first adaptive step to try", set_real<&Options::first_step>},
        RunKey{"max_step", "The longest adaptive step", set_real<&Options::max_step>},
        RunKey{"controller", "pi, fehlberg or doubling", nullptr, &Options::controller},
        RunKey{"order", "Fixes the order of bdf (1 to 6) or of taylor (3 to 24)", set_order},
        RunKey{"event_tolerance", "Where the halving locators stop", set_real<&Options::event_tolerance>},
        RunKey{"crossing_step", "The step across an event, for mid-euler and mixed-rkf45",
               set_real<&Options::crossing_step>},
        RunKey{"sample", "Output interval; without it, a row for each step", set_real<&Options::sample>},
        RunKey{"max_events", "Give up after this many events (1e8)", set_max_events},
        RunKey{"seed", "For random draws (0)", check_seed},
    };
    return table;
}

const RunKey* find_run_key(std::string_view name) {
    for (const RunKey& key : run_keys())
        if (key.name == name) return &key;
    return nullptr;
}

}  // namespace saltus::detail
