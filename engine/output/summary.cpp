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

NamedValues results_in(const Structure& model, const Row& row) {
    NamedValues values;
    for (int i = 0; i < count(model.variables); ++i)
        if (!model.variables[i].is_given()) values.emplace_back(model.variables[i].name, row.values[i]);
    return values;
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

TextRows rows_of(const NamedValues& values, const Compiled& compiled) {
    TextRows rows;
    for (const auto& [name, value] : values) {
        const auto about = compiled.about.find(name);
        const About& words = about != compiled.about.end() ? about->second : About{};
        rows.push_back(
            {name, "=",
             std::isnan(value) ? "none" : concat(rounded(value + 0.0, 10), words.unit.empty() ? "" : " ", words.unit)});
        if (!words.text.empty()) rows.back().push_back(words.text);
    }
    return rows;
}

std::string requirements_text(Simulator& simulator, int digits) {
    const auto required = std::ranges::count_if(simulator.model().measures, &Measure::is_requirement);
    TextRows rows;
    for (const auto& [name, t] : violations(simulator)) rows.push_back({name, "at t =", rounded(t, digits)});
    if (!rows.empty()) return concat("\nBroken requirements, ", rows.size(), " of ", required, ":\n", listed(rows));
    if (required == 0 || (simulator.status() != Status::finished && simulator.status() != Status::stopped)) return "";
    return required == 1 ? "\nThe requirement holds.\n" : concat("\nAll ", required, " requirements hold.\n");
}

}  // namespace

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

std::string EventDigest::text(int digits) const {
    if (seen_ == 0) return "No events.\n";
    std::vector<std::vector<std::string>> rows;
    for (std::uint64_t k = 0; k < seen_; ++k) {
        if (k == head && seen_ > head + tail) {
            rows.push_back({"...", concat(seen_ - head - tail, " more")});
            k = seen_ - tail;
        }
        const Event& entry = entries_[k < head ? k : head + (k - head) % tail];
        rows.push_back({"t = " + rounded(entry.t, digits),
                        entry.kind == EventKind::transition ? std::string(entry.name)
                                                            : concat(to_string(entry.kind), ": ", entry.name),
                        entry.from == entry.to ? "" : concat(entry.from, " -> ", entry.to)});
    }
    return concat(seen_, seen_ == 1 ? " event:\n" : " events:\n", aligned(rows, "", "  "));
}

std::string summary_text(Simulator& simulator, const Compiled& compiled, const EventDigest& events, double seconds) {
    const Structure& model = simulator.model();
    const std::string& title = compiled.document->spec().title;
    const Row last = simulator.read();
    NamedValues values = results_in(model, last);
    std::erase_if(values, [](const auto& entry) { return std::isnan(entry.second); });
    TextRows rows = rows_of(values, compiled);
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty())
            rows.push_back(
                {model.automata[a].name == "main" ? "mode" : model.automata[a].name, "=", simulator.mode_label(a)});
    const TextRows measured = rows_of(measures(simulator), compiled);
    const Stats stats = simulator.stats();
    // A late start takes digits from the times.
    const Settings& settings = simulator.settings();
    const int digits = 10 + static_cast<int>(std::fmin(std::log10(1 + std::abs(settings.start) / settings.span), 7));
    return concat(title, title.empty() ? "" : "\n", ending(simulator), " at t = ", rounded(last.t, digits), ".\n\n",
                  events.text(digits), "\nFinal values:\n", listed(rows),
                  measured.empty() ? "" : "\nMeasures:\n" + listed(measured), requirements_text(simulator, digits),
                  "\n", stats.steps, " steps (", stats.rejected, " rejected), ", stats.flow_evals,
                  " flow evaluations, ", rounded(1e3 * seconds, 3), " ms.\n");
}

std::string summary_json(Simulator& simulator, double seconds) {
    const Structure& model = simulator.model();
    const Row last = simulator.read();
    Json modes = Json::object();
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty())
            modes.get_ref<Json::object_t&>().emplace_back(model.automata[a].name, simulator.mode_label(a));
    const Stats stats = simulator.stats();
    const bool interrupted = simulator.status() == Status::running;
    return dump({{"status", interrupted ? "failed" : to_string(simulator.status())},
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
}

}  // namespace saltus::detail
