#include "engine/output/summary.hpp"

#include "engine/output/json.hpp"
#include "engine/output/text_table.hpp"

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

}  // namespace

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

std::string summary_text(Simulator& simulator, const std::string& title, const EventDigest& events, double seconds) {
    constexpr std::size_t most_values = 20;
    const Structure& model = simulator.model();
    const Row& last = simulator.read();
    std::vector<std::vector<std::string>> rows;
    for (int i = 0; i < count(model.variables); ++i)
        if (!model.variables[i].is_given() && !std::isnan(last.values[i]))
            rows.push_back({model.variables[i].name, "=", rounded(last.values[i] + 0.0, 10)});
    const std::string more =
        rows.size() > most_values ? concat("  and ", rows.size() - most_values, " more (--json has them all)\n") : "";
    rows.resize(std::min(rows.size(), most_values));
    for (int a = 0; a < count(model.automata) && a < static_cast<int>(most_values); ++a)
        if (!model.automata[a].modes.empty())
            rows.push_back(
                {model.automata[a].name == "main" ? "mode" : model.automata[a].name, "=", simulator.mode_label(a)});
    const Stats stats = simulator.stats();
    // A late start takes digits from the times.
    const Settings& settings = simulator.settings();
    const int digits = 10 + static_cast<int>(std::fmin(std::log10(1 + std::abs(settings.start) / settings.span), 7));
    return concat(title, title.empty() ? "" : "\n", ending(simulator), " at t = ", rounded(last.t, digits), ".\n\n",
                  events.text(digits), "\nFinal values:\n", aligned(rows, "", "  "), more, "\n", stats.steps,
                  " steps (", stats.rejected, " rejected), ", stats.flow_evals, " flow evaluations, ",
                  rounded(1e3 * seconds, 3), " ms.\n");
}

std::string summary_json(Simulator& simulator, double seconds) {
    const Structure& model = simulator.model();
    const Row& last = simulator.read();
    Json values = Json::object();
    // Appending directly avoids the search for each key, which would be quadratic.
    for (int i = 0; i < count(model.variables); ++i)
        if (!model.variables[i].is_given())
            values.get_ref<Json::object_t&>().emplace_back(model.variables[i].name, last.values[i] + 0.0);
    Json modes = Json::object();
    for (int a = 0; a < count(model.automata); ++a)
        if (!model.automata[a].modes.empty()) modes[model.automata[a].name] = simulator.mode_label(a);
    const Stats stats = simulator.stats();
    const bool interrupted = simulator.status() == Status::running;
    return dump({{"status", interrupted ? "failed" : to_string(simulator.status())},
                 {"message", interrupted ? "interrupted" : simulator.message()},
                 {"t", last.t},
                 {"values", values},
                 {"modes", modes},
                 {"stats",
                  {{"steps", stats.steps},
                   {"rejected", stats.rejected},
                   {"flow_evals", stats.flow_evals},
                   {"events", stats.events},
                   {"seconds", seconds}}}});
}

}  // namespace saltus::detail
