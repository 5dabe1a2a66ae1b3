#include "engine/compare/compare_table.hpp"

#include "engine/output/csv.hpp"
#include "engine/output/json.hpp"

namespace saltus::detail {

namespace {

std::string status_of(const Cell& cell) {
    return std::string(cell.trial.status == Status::running ? "timeout" : to_string(cell.trial.status));
}

Json record_of(const Comparison& comparison, const Cell& cell) {
    const auto if_measured = [&](int value) { return cell.measured ? Json(value) : Json(); };
    return {{"method", cell.method},
            {"locator", cell.locator},
            {"step", cell.step},
            {"tolerance", cell.tolerance},
            {"status", status_of(cell)},
            {"events", cell.trial.stats.events},
            {"missed", if_measured(cell.mismatch.missed)},
            {"spurious", if_measured(cell.mismatch.spurious)},
            {"event_error", cell.event_error},
            {"state_error", cell.state_error},
            {"order", cell.order},
            {"flow_evals", cell.trial.stats.flow_evals},
            {"seconds", cell.trial.seconds},
            {"event_error_resolved", cell.event_error > comparison.event_trust},
            {"state_error_resolved", cell.state_error > comparison.state_trust},
            {"reason", cell.trial.reason}};
}

std::string shown(double value, int digits) { return std::isnan(value) ? "" : rounded(value, digits); }

std::string shown_error(double error, double trust) {
    std::array<char, 32> text{};
    char* end =
        std::to_chars(text.data(), text.data() + text.size(), std::max(error, trust), std::chars_format::scientific, 1)
            .ptr;
    return std::isnan(error) ? "" : concat(error > trust ? "" : "<", std::string(text.data(), end));
}

}  // namespace

std::string describe_reference(const Comparison& comparison) {
    const auto source = [](bool exact, double trust) {
        return concat(exact ? "[exact]" : "a run at 1e-13, checked against one at 1e-12", ", good to ",
                      rounded(trust, 2));
    };
    return concat(
        comparison.has_events
            ? concat("Reference for event times: ", source(comparison.exact_events, comparison.event_trust), ".\n")
            : "There are no events to locate, so the order is that of the final state.\n",
        "Reference for the final state: ", source(comparison.exact_states, comparison.state_trust), ".\n",
        comparison.reference_is_steady
            ? ""
            : "The two tight runs do not have the same events, so do not trust the counts; try an earlier --stop.\n",
        comparison.exact_fits ? ""
                              : "[exact] disagrees with a tight run, so the errors mean little. Does it hold for these "
                                "values and times?\n",
        "An error marked < is too small for the reference to measure.\n");
}

std::string describe_stepping(const Cell& cell) {
    return concat(cell.method,
                  std::isnan(cell.step) ? concat(", tolerance ", cell.tolerance) : concat(", step ", cell.step));
}

std::string describe_cheapest(const Comparison& comparison) {
    const std::string goal = concat(comparison.has_events ? "an event" : "a state", " error of ", comparison.accuracy);
    const Cell* best = comparison.cheapest();
    if (best == nullptr)
        return concat("No cheapest strategy: none is shown to reach ", goal,
                      " with the right events. Try smaller steps, or another --accuracy.\n");
    return concat("Cheapest for ", goal, ": ", best->locator, " with ", describe_stepping(*best), " (",
                  best->trial.stats.flow_evals, " flow evaluations, ", rounded(1e3 * best->trial.seconds, 3),
                  " ms).\n");
}

std::vector<std::vector<std::string>> comparison_rows(const Comparison& comparison) {
    std::vector<std::vector<std::string>> rows{{"method", "locator", "step", "tol", "events", "missed", "spurious",
                                                "event err", "state err", "order", "evals", "ms", "status"}};
    for (const Cell& cell : comparison.cells)
        rows.push_back(
            {cell.method, cell.locator, shown(cell.step, 6), shown(cell.tolerance, 6), concat(cell.trial.stats.events),
             cell.measured ? concat(cell.mismatch.missed) : "", cell.measured ? concat(cell.mismatch.spurious) : "",
             shown_error(cell.event_error, comparison.event_trust),
             shown_error(cell.state_error, comparison.state_trust), shown(std::round(10 * cell.order) / 10 + 0.0, 3),
             concat(cell.trial.stats.flow_evals), rounded(1e3 * cell.trial.seconds, 3),
             cell.measured ? status_of(cell)
                           : concat(status_of(cell), ": ", cell.trial.reason.substr(0, cell.trial.reason.find(". ")))});
    return rows;
}

std::string comparison_csv(const Comparison& comparison) {
    std::string text;
    for (const Cell& cell : comparison.cells) {
        std::vector<std::string> names;
        std::vector<std::string> cells;
        const Json record = record_of(comparison, cell);
        for (const auto& item : record.items()) {
            const Json& value = item.value();
            names.push_back(item.key());
            if (value.is_string()) cells.push_back(csv_text(value.get<std::string>()));
            else if (value.is_number_float()) cells.push_back(csv_number(value.get<double>()));
            else cells.push_back(value.is_null() ? "" : value.dump());
        }
        text += concat(text.empty() ? joined(names, ",") + "\n" : "", joined(cells, ","), '\n');
    }
    return text;
}

std::string comparison_json(const Comparison& comparison) {
    Json cells = Json::array();
    for (const Cell& cell : comparison.cells) cells.push_back(record_of(comparison, cell));
    const Cell* best = comparison.cheapest();
    return dump({{"reference",
                  {{"events", comparison.exact_events ? "exact" : "run"},
                   {"states", comparison.exact_states ? "exact" : "run"},
                   {"event_trust", comparison.event_trust},
                   {"state_trust", comparison.state_trust},
                   {"steady", comparison.reference_is_steady}}},
                 {"accuracy", comparison.accuracy},
                 {"cheapest", best != nullptr ? record_of(comparison, *best) : Json()},
                 {"cells", cells}});
}

}  // namespace saltus::detail
