#include "hybrid/simulation/make_settings.hpp"

#include "hybrid/locating/locators.hpp"
#include "hybrid/stepping/taylor.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// Below this relative tolerance, dop853 needs less time than dopri5.
constexpr double tight_tolerance = 2e-7;

/// Where a run with no end gives up. Steps that nothing limits get there in a few hundred, and their squares are
/// finite.
constexpr double end_of_time = 1e100;
/// In instants. Each end of an interval is uncertain by one.
constexpr double shortest_interval = 2;
/// An error can be 1e18 and still be divided by this without overflow.
constexpr double least_atol = 1e-290;
/// Above this order the BDF formulas are not zero-stable.
constexpr int highest_bdf_order = 6;
/// Its step is chosen from its last two terms, and the first one says nothing of the error.
constexpr int lowest_taylor_order = 3;

double positive(const char* key, const std::optional<double>& value, double fallback = 0) {
    if (!value) return fallback;
    if (!(*value > 0 && *value < infinity))
        throw OptionError(key, concat(key, " must be a positive number, not ", *value));
    return *value;
}

double interval(const Settings& settings, const char* key, const std::optional<double>& value, double fallback = 0) {
    const double length = positive(key, value, fallback);
    const double last = settings.is_endless ? settings.start : settings.stop;
    if (value && length <= shortest_interval * settings.instant_at(last))
        throw OptionError(key, concat(key, " = ", length, " is too short to tell two times apart near t = ",
                                      std::max(std::abs(settings.start), std::abs(last))));
    return length;
}

void set_times(Settings& settings, const Options& options) {
    if (!options.stop) throw OptionError("stop", "the run needs an end time: give stop in [run], or --stop");
    if (!std::isfinite(options.start)) throw OptionError("start", "start must be a finite number");
    if (std::isnan(*options.stop)) throw OptionError("stop", "stop must be a number");
    settings.is_backward = *options.stop < options.start;
    settings.is_endless = std::isinf(*options.stop);
    settings.start = settings.shown(options.start);
    settings.stop = settings.is_endless ? std::abs(settings.start) + end_of_time : settings.shown(*options.stop);
    settings.span = settings.is_endless ? 1 : settings.stop - settings.start;
    if (!std::isfinite(settings.span)) throw OptionError("stop", "stop is too far from start");
    settings.step = interval(settings, "step", options.step);
    settings.max_step = interval(settings, "max_step", options.max_step, infinity);
    settings.sample = interval(settings, "sample", options.sample);
    settings.first_step = positive("first_step", options.first_step);
    settings.event_tolerance = positive("event_tolerance", options.event_tolerance);
    settings.crossing_step = positive("crossing_step", options.crossing_step);
    settings.scales_event_tolerance = !options.event_tolerance;
    settings.scales_crossing_step = !options.crossing_step;
    settings.set_span(settings.span);
}

void set_tolerance(Settings& settings, const Options& options) {
    if (!(options.rtol >= 0 && options.rtol < 1))
        throw OptionError("rtol", concat("rtol must be at least 0 and under 1, not ", options.rtol));
    if (!(options.atol >= 0 && options.atol < infinity))
        throw OptionError("atol", concat("atol must be 0 or more, not ", options.atol));
    if (options.rtol == 0 && options.atol == 0) throw OptionError("rtol", "rtol and atol cannot both be 0");
    // No step can be more accurate than rounding, and a state that is exactly zero needs something to divide by.
    settings.tolerance = {std::max(options.atol, least_atol), std::max(options.rtol, epsilon)};
}

void set_method(Settings& settings, const Options& options) {
    const std::string name = canonical_name(options.method);
    if (name == "tableau" || (name == "auto" && options.tableau)) {
        if (!options.tableau) throw OptionError("method", "the method 'tableau' needs a tableau in [run]");
        settings.tableau = std::make_shared<Tableau>(make_tableau(*options.tableau));
    } else if (name == "auto") {
        settings.automatic = settings.step == 0;
        settings.method = find_method(settings.automatic && options.rtol < tight_tolerance ? "dop853" : "dopri5");
    } else if ((settings.method = find_method(name)) == nullptr) {
        auto names = names_of(methods());
        names.emplace_back("auto");
        throw OptionError("method",
                          concat("there is no method ", in_quotes(options.method), suggest_or_list(name, names)));
    }
    const bool is_taylor = name == "taylor";
    // The other locators and controllers are there to be compared on the classical methods. A longest step wastes a
    // high order.
    const bool suits_series = settings.locates_on_interpolant && options.controller.empty() && !options.max_step;
    if (is_taylor || (settings.automatic && suits_series)) settings.series_order = taylor_order(settings.tolerance);
    if (!options.order) return;
    const int lowest = is_taylor ? lowest_taylor_order : 1;
    const int highest = is_taylor ? Segment::max_series_degree : highest_bdf_order;
    if (*options.order < lowest || *options.order > highest)
        throw OptionError("order", concat("order must be from ", lowest, " to ", highest, ", not ", *options.order));
    settings.order = *options.order;
    if (is_taylor) settings.series_order = settings.order;
}

void set_controller(Settings& settings, const Options& options) {
    const std::string name = canonical_name(options.controller);
    const bool embedded = settings.method != nullptr && settings.method->has_error_estimate();
    if (name.empty()) settings.rule = embedded ? ControlRule::pi : ControlRule::doubling;
    else if (name == "pi") settings.rule = ControlRule::pi;
    else if (name == "fehlberg") settings.rule = ControlRule::fehlberg;
    else if (name == "doubling") settings.rule = ControlRule::doubling;
    else
        throw OptionError("controller", concat("there is no controller ", in_quotes(options.controller),
                                               suggest_or_list(name, {"pi", "fehlberg", "doubling"})));
    if (settings.method_name() == "bdf" && settings.rule != ControlRule::pi)
        throw OptionError("controller", "bdf chooses its step together with its order, so it takes no controller");
    if (settings.method_name() == "taylor" && settings.rule != ControlRule::pi)
        throw OptionError("controller", "taylor reads its step off its own series, so it takes no controller");
}

}  // namespace

std::string canonical_name(std::string_view name) {
    std::string result(name);
    for (char& c : result) {
        if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
        if (c == '_') c = '-';
    }
    return result;
}

Settings make_settings(const Options& options) {
    Settings settings;
    settings.locates_on_interpolant = canonical_name(options.locator) == "alpha";
    set_times(settings, options);
    set_tolerance(settings, options);
    set_method(settings, options);
    set_controller(settings, options);
    const std::string locator = canonical_name(options.locator);
    for (const LocatorKind& kind : locators())
        if (kind.name == locator) settings.locator = &kind;
    if (settings.locator == nullptr)
        throw OptionError("locator", concat("there is no locator ", in_quotes(options.locator),
                                            suggest_or_list(locator, names_of(locators()))));
    settings.max_events = options.max_events;
    return settings;
}

}  // namespace saltus::detail
