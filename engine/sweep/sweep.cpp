#include "engine/sweep/sweep.hpp"

#include <sched.h>

#include <thread>

#include "engine/output/csv.hpp"
#include "engine/sweep/sweep_in_series.hpp"
#include "engine/sweep/sweep_worker.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

Compiled compile_varied(std::shared_ptr<const Document> document, Overrides overrides, const SweepPlan& plan,
                        const SweepRequest& request) {
    overrides.numbers_runs = true;
    if (request.seed) overrides.run.emplace_back("seed", concat(*request.seed));
    Vector first;
    plan.values(0, first);
    for (int k = 0; k < count(first); ++k) {
        const std::string& name = plan.names()[k];
        for (const auto& entry : overrides.set)
            if (entry_name(entry.first) == name) throw Error(concat(in_quotes(name), " is both set and varied"));
        overrides.varied.emplace_back(name, first[k]);
    }
    return compile(std::move(document), overrides);
}

}  // namespace

Sweep::Sweep(std::shared_ptr<const Document> document, Overrides overrides, SweepRequest asked)
    : request(std::move(asked)),
      plan(*document, overrides, request),
      compiled(compile_varied(std::move(document), std::move(overrides), plan, request)),
      lanes(choose_lanes()) {
    const Structure& model = *compiled.model;
    for (const int column : compiled.columns)
        if (compiled.document->spec().columns || !model.variables[column].is_given()) columns.push_back(column);
    std::vector<std::string_view> events = names_of(model.transitions);
    for (const Surface& surface : model.surfaces) events.emplace_back(surface.name);
    if (!request.at_event.empty() &&
        std::ranges::none_of(events, [this](std::string_view name) { return is_entry_of(name, request.at_event); }))
        throw Error(concat("there is no event ", in_quotes(request.at_event),
                           suggest_or_list(request.at_event, names_of(model.transitions))));
    if (request.after && request.at_event.empty()) throw Error("--after goes with --at-event");
    if (request.carry && !model.delays.empty())
        throw Error("--carry cannot hand on the state of a scenario with delays, which is its whole past");
    if (request.threads < 0 || request.threads > 4096) throw Error("the number of threads must be from 1 to 4096");
}

LanePrograms Sweep::choose_lanes() const {
    if (request.carry || is_section()) return {.why_not = "it makes one run at a time"};
    if (!request.simd) return {.why_not = "they are turned off"};
    if (!compiled.model->measures.empty()) return {.why_not = "each step is read for the measures"};
    try {
        // Stepping that is wrong or different in some run only keeps that run off the lanes.
        return compile_lanes(*compiled.code, make_settings(compiled.options));
    } catch (const OptionError&) {
        return {.why_not = "the options of the first run are wrong"};
    }
}

int Sweep::threads() const {
    cpu_set_t allowed{};
    if (request.carry || is_section()) return 1;
    if (request.threads > 0) return request.threads;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

std::string Sweep::header() const {
    const auto is_reserved = [](const std::string& name) {
        return contains(std::array{"run", "status", "events", "reason"}, name);
    };
    std::string text = "run";
    for (const std::string& name : plan.names())
        text += ',' + csv_text(concat(is_reserved(name) ? "varied." : "", name));
    text += ",status,t,events";
    for (const int column : columns) {
        const std::string& name = compiled.model->variables[column].name;
        text += ',' + csv_text(concat(is_reserved(name) || contains(plan.names(), name) ? "final." : "", name));
    }
    for (const Measure& measure : compiled.model->measures)
        text += ',' +
                csv_text(concat(measure.is_requirement() ? "violated." : (is_reserved(measure.name) ? "measure." : ""),
                                measure.name));
    return text + ",reason\n";
}

void Sweep::begin_row(std::uint64_t run, const Vector& values, std::string& row) const {
    append_part(row, run);
    for (const double value : values) append_cell(row, value);
    row += ',';
}

void Sweep::run(std::uint64_t begin, std::uint64_t end, const std::function<void(std::string_view)>& write,
                const Heartbeat& heartbeat) const {
    if (begin >= end) return;
    if (request.carry || is_section()) return run_in_series(*this, {}, begin, end, write, heartbeat);
    RunQueue queue(begin, end);
    std::vector<std::jthread> workers;
    try {
        const std::uint64_t wanted = std::min<std::uint64_t>(threads(), end - begin);
        // With few runs, one thread must not fill its lanes while others have none.
        const auto share = static_cast<int>(std::min<std::uint64_t>(lane_count, (end - begin - 1) / threads() + 1));
        while (workers.size() < wanted) workers.emplace_back([&, share] { work_on(*this, queue, share); });
        std::string rows;
        for (std::uint64_t next = begin; next < end; rows.clear()) {
            next = queue.collect(rows);
            if (!rows.empty()) write(rows);
            if (next < end) heartbeat(static_cast<double>(next - begin) / static_cast<double>(end - begin));
        }
    } catch (...) {
        queue.cancel();
        throw;
    }
}

}  // namespace saltus::detail
