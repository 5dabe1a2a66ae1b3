#include "engine/output/summary.hpp"

#include "engine/output/json.hpp"
#include "engine/output/text_table.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

namespace {

std::string ending(const Simulator& simulator) {
    switch (simulator.status()) {
        case Status::finished: return "Finished";
        case Status::stopped: return "Stopped by a transition";
        case Status::running: return "Interrupted";
        default: return "Could not go on";
    }
}

Json object_of(const NamedValues& values) {
    Json object = Json::object();
    // Appending directly avoids the search for each key, which would be quadratic.
    for (const auto& [name, value] : values) object.get_ref<Json::object_t&>().emplace_back(name, value + 0.0);
    return object;
}

Json object_of(const Sensitivities& sensitivities) {
    Json object = Json::object();
    NamedValues by_name;
    for (const auto& [result, slopes] : sensitivities.of) {
        by_name.clear();
        for (int k = 0; k < count(slopes); ++k) by_name.emplace_back(sensitivities.names[k], slopes[k]);
        object.get_ref<Json::object_t&>().emplace_back(result, object_of(by_name));
    }
    return object;
}

using TextRows = std::vector<std::vector<std::string>>;

/// A row for each name, but only the first few entries and the last of an array. Says how many are left out.
std::string listed(TextRows all) {
    constexpr int most_rows = 24;
    constexpr int most_entries = 6;
    constexpr int first_entries = 3;
    std::vector<TextRows> arrays;
    std::unordered_map<std::string, std::size_t> place;
    for (std::vector<std::string>& row : all) {
        const auto [known, added] = place.try_emplace(without_indices(row.front()), arrays.size());
        (added ? arrays.emplace_back() : arrays[known->second]).push_back(std::move(row));
    }
    TextRows rows;
    int left_out = 0;
    for (TextRows& entries : arrays) {
        const int size = count(entries);
        if (count(rows) >= most_rows) {
            left_out += size;
            continue;
        }
        if (size > most_entries) {
            entries.erase(entries.begin() + first_entries + 1, entries.end() - 1);
            entries[first_entries] = {"...", "", concat(size - first_entries - 1, " more")};
        }
        rows.insert(rows.end(), entries.begin(), entries.end());
    }
    return aligned(rows, "", "  ") + (left_out > 0 ? concat("  and ", left_out, " more (--json has them all)\n") : "");
}

/// No more digits than an error of this size leaves true to within one in the last, or "?" if it leaves none.
std::string agreed_digits(double value, double error, int most) {
    if (error == 0) return rounded(value + 0.0, most);
    const double digits = std::floor(std::log10(std::abs(value))) + 1 - std::ceil(std::log10(2 * error));
    return digits >= 1 ? rounded(value, static_cast<int>(std::fmin(digits, most))) : "?";
}

/// Looks errors up by name. Where nothing was verified they are 0, and so take no digits away.
class ErrorsByName {
public:
    explicit ErrorsByName(const NamedValues* errors) : is_verified_(errors != nullptr) {
        if (is_verified_) errors_.insert(errors->begin(), errors->end());
    }

    double at(const std::string& name) const { return is_verified_ ? errors_.at(name) : 0; }

    /// A cell for the table of values.
    std::string remark(const std::string& name, double value) const {
        const double error = at(name);
        if (std::isnan(error)) return std::isnan(value) ? "" : "(not verified)";
        const bool has_digits = agreed_digits(value, error, 1) != "?";
        return concat("(error ", rounded(error, 2), has_digits ? "" : " in " + rounded(value + 0.0, 2), ')');
    }
    bool is_verified() const { return is_verified_; }

private:
    bool is_verified_;
    std::unordered_map<std::string, double> errors_;
};

TextRows rows_of(const NamedValues& values, const Compiled& compiled, const ErrorsByName& errors) {
    TextRows rows;
    for (const auto& [name, value] : values) {
        const auto about = compiled.about.find(name);
        const About& words = about != compiled.about.end() ? about->second : About{};
        rows.push_back({name, "=",
                        std::isnan(value) ? "none"
                                          : concat(agreed_digits(value, errors.at(name), 10),
                                                   words.unit.empty() ? "" : " ", words.unit)});
        if (errors.is_verified()) rows.back().push_back(errors.remark(name, value));
        if (!words.text.empty()) rows.back().push_back(words.text);
    }
    return rows;
}

std::string verdict_text(const Verified& verified, int digits) {
    return concat("\nA second run at rtol ", rounded(verified.rtol, 2), " and atol ", rounded(verified.atol, 2),
                  verified.have_parted ? " agrees in its events only until t = " + rounded(verified.until, digits)
                                       : " has the same events",
                  ". Only the digits that agree are shown.\n");
}

std::string sensitivities_text(const Sensitivities& sensitivities, const Simulator& simulator, bool is_verified) {
    constexpr int most_columns = 6;
    // They are good to about the run's tolerance, which is usually 1e-8.
    constexpr int digits = 7;
    const int columns = std::min(count(sensitivities.names), most_columns);
    TextRows rows{{""}};
    for (int k = 0; k < columns; ++k) rows.back().push_back(concat("d/d(", sensitivities.names[k], ')'));
    for (const auto& [result, slopes] : sensitivities.of) {
        const auto is_zero = [](double slope) { return slope == 0 || std::isnan(slope); };
        if (result == "t" && simulator.status() != Status::stopped && std::ranges::all_of(slopes, is_zero)) continue;
        rows.push_back({result});
        for (int k = 0; k < columns; ++k)
            rows.back().push_back(std::isnan(slopes[k]) ? "none" : rounded(slopes[k] + 0.0, digits));
    }
    const int left_out = count(sensitivities.names) - columns;
    return concat("\nSensitivities", is_verified ? ", whose digits are not verified" : "", ":\n", listed(rows),
                  left_out > 0 ? concat("  and by ", left_out, " more (--json has them all)\n") : "");
}

std::string requirements_text(Simulator& simulator, int digits, const Verified* verified) {
    const ErrorsByName errors(verified != nullptr ? &verified->violation_errors : nullptr);
    const auto required = std::ranges::count_if(simulator.model().measures, &Measure::is_requirement);
    TextRows rows;
    for (const auto& [name, t] : violations(simulator))
        rows.push_back({name, "at t =", agreed_digits(t, errors.at(name), digits)});
    if (!rows.empty()) return concat("\nBroken requirements, ", rows.size(), " of ", required, ":\n", listed(rows));
    if (required == 0 || (simulator.status() != Status::finished && simulator.status() != Status::stopped)) return "";
    return required == 1 ? "\nThe requirement holds.\n" : concat("\nAll ", required, " requirements hold.\n");
}

}  // namespace

NamedValues results_in(const Structure& model, const Row& row) {
    NamedValues values;
    for (int i = 0; i < count(model.variables); ++i)
        if (!model.variables[i].is_given()) values.emplace_back(model.variables[i].name, row.values[i]);
    return values;
}

NamedValues measures(Simulator& simulator) {
    NamedValues values;
    const std::vector<Measure>& all = simulator.model().measures;
    for (int m = 0; m < count(all) && !all[m].is_requirement(); ++m)
        values.emplace_back(all[m].name, simulator.measure(m));
    return values;
}

NamedValues violations(Simulator& simulator) {
    NamedValues times;
    const std::vector<Measure>& all = simulator.model().measures;
    for (int m = 0; m < count(all); ++m)
        if (const double t = all[m].is_requirement() ? simulator.measure(m) : not_a_number; !std::isnan(t))
            times.emplace_back(all[m].name, t);
    return times;
}

void EventDigest::add(const Event& event) {
    entries_[seen_ < head ? seen_ : head + (seen_ - head) % tail] = event;
    ++seen_;
}

std::string EventDigest::text(int digits, const Verified* verified) const {
    if (seen_ == 0) return "No events.\n";
    std::vector<std::vector<std::string>> rows;
    for (std::uint64_t k = 0; k < seen_; ++k) {
        if (k == head && seen_ > head + tail) {
            rows.push_back({"...", concat(seen_ - head - tail, " more")});
            k = seen_ - tail;
        }
        const Event& entry = entries_[k < head ? k : head + (k - head) % tail];
        const double error =
            verified == nullptr ? 0 : (k < verified->event_errors.size() ? verified->event_errors[k] : infinity);
        rows.push_back({"t = " + agreed_digits(entry.t, error, digits),
                        entry.kind == EventKind::transition ? std::string(entry.name)
                                                            : concat(to_string(entry.kind), ": ", entry.name),
                        entry.from == entry.to ? "" : concat(entry.from, " -> ", entry.to)});
    }
    return concat(seen_, seen_ == 1 ? " event:\n" : " events:\n", aligned(rows, "", "  "));
}

std::string summary_text(Simulator& simulator, const Compiled& compiled, const EventDigest& events, double seconds,
                         const Findings& findings) {
    const Verified* verified = findings.verified ? &*findings.verified : nullptr;
    const Structure& model = simulator.model();
    const std::string& title = compiled.document->spec().title;
    const Row last = simulator.read();
    NamedValues values = results_in(model, last);
    std::erase_if(values, [](const auto& entry) { return std::isnan(entry.second); });
    const ErrorsByName errors(verified != nullptr ? &verified->errors : nullptr);
    TextRows rows = rows_of(values, compiled, errors);
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty())
            rows.push_back(
                {model.automata[a].name == "main" ? "mode" : model.automata[a].name, "=",
                 verified == nullptr || verified->modes[a] == simulator.mode_label(a) ? simulator.mode_label(a) : "?"});
    const TextRows measured = rows_of(measures(simulator), compiled, errors);
    const Stats stats = simulator.stats();
    // A late start takes digits from the times.
    const Settings& settings = simulator.settings();
    const int digits = 10 + static_cast<int>(std::fmin(std::log10(1 + std::abs(settings.start) / settings.span), 7));
    return concat(
        title, title.empty() ? "" : "\n", ending(simulator), " at t = ", agreed_digits(last.t, errors.at("t"), digits),
        ".\n\n", events.text(digits, verified), "\nFinal values:\n", listed(rows),
        measured.empty() ? "" : "\nMeasures:\n" + listed(measured), requirements_text(simulator, digits, verified),
        findings.sensitivities ? sensitivities_text(*findings.sensitivities, simulator, findings.verified.has_value())
                               : "",
        verified != nullptr ? verdict_text(*verified, digits) : "", "\n", stats.steps, " steps (", stats.rejected,
        " rejected), ", stats.flow_evals, " flow evaluations, ", rounded(1e3 * seconds, 3), " ms.\n");
}

std::string summary_json(Simulator& simulator, double seconds, const Findings& findings) {
    const Verified* verified = findings.verified ? &*findings.verified : nullptr;
    const Structure& model = simulator.model();
    const Row last = simulator.read();
    Json modes = Json::object();
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty())
            modes.get_ref<Json::object_t&>().emplace_back(model.automata[a].name, simulator.mode_label(a));
    const Stats stats = simulator.stats();
    const bool interrupted = simulator.status() == Status::running;
    Json summary({{"status", interrupted ? "failed" : to_string(simulator.status())},
                  {"message", interrupted ? "interrupted" : simulator.message()},
                  {"t", last.t},
                  {"values", object_of(results_in(model, last))},
                  {"modes", modes},
                  {"measures", object_of(measures(simulator))},
                  {"violated", object_of(violations(simulator))},
                  {"stats",
                   {{"steps", stats.steps},
                    {"rejected", stats.rejected},
                    {"flow_evals", stats.flow_evals},
                    {"events", stats.events},
                    {"seconds", seconds}}}});
    if (findings.sensitivities) summary["sensitivities"] = object_of(*findings.sensitivities);
    if (verified == nullptr) return dump(summary);
    summary["verified"] = {{"errors", object_of(verified->errors)},
                           {"until", verified->until},
                           {"parted", verified->have_parted},
                           {"rtol", verified->rtol},
                           {"atol", verified->atol},
                           {"warnings", verified->warnings}};
    if (!verified->failure.empty() && simulator.message().empty()) {
        summary["status"] = to_string(Status::failed);
        summary["message"] = verified->failure;
    }
    return dump(summary);
}

}  // namespace saltus::detail
